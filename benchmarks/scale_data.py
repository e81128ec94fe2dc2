"""Seeded exports of a large registry, with their rows in random order."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

COUNTIES = 159
FIRST_DAY, LAST_DAY = date(2020, 1, 1), date(2024, 12, 31)
ONE_CASE_IN = 8
DIAGNOSES = 25
CODES = "C77-C79,C7B"
MATCHING_SHARE = 0.01
CLAIMS_AT_ONCE = 500_000


def write_roster(path: Path, members: int, *, index_dates: bool = False) -> Path:
    random = np.random.default_rng(1)
    roster = pl.select(
        patient_id=_identifiers(random.permutation(members)),
        county=pl.format("County {}", pl.Series(random.integers(COUNTIES, size=members))),
        age_group=pl.Series(["18-49", "50-64", "65+"]).gather(random.integers(3, size=members)),
        sex=pl.Series(["F", "M"]).gather(random.integers(2, size=members)),
    )
    if index_dates:
        roster = roster.with_columns(diagnosed=_days(members, random).dt.offset_by("-3y"))
    roster.write_csv(path)
    return path


def write_risk_roster(path: Path, members: int) -> Path:
    """A roster with index dates, and a stage and a score that are higher for the cases."""
    roster = pl.read_csv(write_roster(path, members, index_dates=True), infer_schema=False)
    random = np.random.default_rng(4)
    is_case = roster["patient_id"].is_in(case_ids(members).implode()).to_numpy()
    stage = pl.Series(["I", "II", "III", "IV"]).gather(random.binomial(3, 0.3 + 0.2 * is_case))
    roster.with_columns(stage=stage, score=random.normal(is_case).round(5)).write_csv(path)
    return path


def write_claims(path: Path, claims: int, members: int) -> Path:
    """Each claim has 1 to 25 of 20,000 codes. The listed ones cluster in a few members."""
    random = np.random.default_rng(3)
    letters = random.choice(list("DEFGIJKMNRZ"), 20_000)
    others = pl.Series(letters) + pl.Series(random.integers(100, 9999, 20_000)).cast(pl.String)
    codes = pl.concat([others, pl.Series(["C771", "C7800", "C787", "C7951", "C7B01", None])])
    with path.open("wb") as file:
        for start in range(0, claims, CLAIMS_AT_ONCE):
            size = min(CLAIMS_AT_ONCE, claims - start)
            filled = random.integers(1, DIAGNOSES + 1, size)
            cells = random.integers(len(others), size=(DIAGNOSES, size))
            cells[np.arange(DIAGNOSES)[:, None] >= filled] = len(codes) - 1
            listed = np.flatnonzero(random.random(size) < MATCHING_SHARE)
            place = random.integers(filled[listed])
            cells[place, listed] = random.integers(len(others), len(codes) - 1, len(listed))
            people = random.integers(members, size=size)
            people[listed] -= people[listed] % 200
            pl.DataFrame(
                {
                    "claim": np.arange(start, start + size),
                    "patient_id": _identifiers(people),
                    "event_date": _days(size, random),
                    **{f"DX{n}": codes.gather(column) for n, column in enumerate(cells, start=1)},
                }
            ).write_csv(file, include_header=not start)
    return path


def write_stream(path: Path, records: int, members: int, edition: int = 0) -> Path:
    """About 2% of the records are of people who are not on the roster."""
    random = np.random.default_rng(records + edition)
    people = random.integers(round(members * 1.02), size=records)
    found = (people % ONE_CASE_IN == 0) & (random.random(records) < 0.7)
    _write_results(path, people, found, random)
    return path


def write_cases(path: Path, members: int, sensitivity: float, edition: int) -> Path:
    """A stream with one positive record for each case that it finds, whatever others find."""
    random = np.random.default_rng(100 + edition)
    cases = random.permutation(np.arange(0, members, ONE_CASE_IN))
    found = cases[: round(sensitivity * len(cases))]
    _write_results(path, found, np.ones(len(found), bool), random)
    return path


def write_anchor(path: Path, size: int, members: int) -> Path:
    random = np.random.default_rng(2)
    people = random.choice(members, size, replace=False)
    _write_results(path, people, people % ONE_CASE_IN == 0, random)
    return path


def case_ids(members: int) -> pl.Series:
    return _identifiers(np.arange(0, members, ONE_CASE_IN))


def _write_results(
    path: Path, people: np.ndarray, positive: np.ndarray, random: np.random.Generator
) -> None:
    pl.select(
        patient_id=_identifiers(people),
        result=pl.Series(["negative", "positive"]).gather(positive.astype(int)),
        event_date=_days(len(people), random),
    ).write_csv(path)


def _days(size: int, random: np.random.Generator) -> pl.Series:
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True)
    return days.gather(random.integers(len(days), size=size))


def _identifiers(people: np.ndarray) -> pl.Series:
    return pl.Series(people * 7 + 1000).cast(pl.String).str.zfill(9)
