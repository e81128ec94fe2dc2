"""Seeded exports of a large registry, with their rows in random order."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

COUNTIES = 159
FIRST_DAY, LAST_DAY = date(2020, 1, 1), date(2024, 12, 31)
ONE_CASE_IN = 8


def write_roster(path: Path, members: int) -> Path:
    random = np.random.default_rng(1)
    pl.select(
        patient_id=_identifiers(random.permutation(members)),
        county=pl.format("County {}", pl.Series(random.integers(COUNTIES, size=members))),
        age_group=pl.Series(["18-49", "50-64", "65+"]).gather(random.integers(3, size=members)),
        sex=pl.Series(["F", "M"]).gather(random.integers(2, size=members)),
    ).write_csv(path)
    return path


def write_stream(path: Path, records: int, members: int, edition: int = 0) -> Path:
    """About 2% of the records are of people who are not on the roster."""
    random = np.random.default_rng(records + edition)
    people = random.integers(round(members * 1.02), size=records)
    found = (people % ONE_CASE_IN == 0) & (random.random(records) < 0.7)
    _write_results(path, people, found, random)
    return path


def write_anchor(path: Path, size: int, members: int) -> Path:
    random = np.random.default_rng(2)
    people = random.choice(members, size, replace=False)
    _write_results(path, people, people % ONE_CASE_IN == 0, random)
    return path


def _write_results(
    path: Path, people: np.ndarray, positive: np.ndarray, random: np.random.Generator
) -> None:
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True)
    pl.select(
        patient_id=_identifiers(people),
        result=pl.Series(["negative", "positive"]).gather(positive.astype(int)),
        event_date=days.gather(random.integers(len(days), size=len(people))),
    ).write_csv(path)


def _identifiers(people: np.ndarray) -> pl.Series:
    return pl.Series(people * 7 + 1000).cast(pl.String).str.zfill(9)
