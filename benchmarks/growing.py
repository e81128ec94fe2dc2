"""Bias and coverage in a registry that grows, dies and moves away, through the public functions.

Each registry gains 1,500 patients a year from 2012. An anchor of 600 is drawn at the end of 2019,
and followed for three more years as rosters arrive. A fresh one is drawn at the end of 2022. Both
then answer three questions, whose true answers include the cases that occur after a move.

    python -m benchmarks.growing [REGISTRIES [FIRST_SEED]]
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from statistics import mean, stdev
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import surveil

YEARS = (2019, 2020, 2021, 2022)
PATIENTS_A_YEAR, FIRST_YEAR, CHARTS, ANCHORS_EACH = 1_500, 2012, 600, 5
# Yearly rates. Recurrence is by stage, and halves every five years after diagnosis.
RECURRENCE, DEATH, MOVING = (0.015, 0.04, 0.10), 0.03, 0.03
NONRESPONSE = 0.05
# Each stream's share of the cases in contact, and its share of those after a move.
STREAMS = {"pathology": (0.55, 0.05), "hospital": (0.45, 0.15)}
MOST_BIAS, LEAST_COVERAGE = 0.02, 0.93
QUESTIONS: dict[str, dict[str, object]] = {
    "All cases": {},
    "New cases in 2022": {"since": date(2022, 1, 1)},
    "Within five years": {"within": "5y"},
}


def make_patients(random: np.random.Generator) -> pl.DataFrame:
    """Return each patient's true history. A date that never comes is null."""
    size = PATIENTS_A_YEAR * (YEARS[-1] + 1 - FIRST_YEAR)
    span = (date(YEARS[-1] + 1, 1, 1) - date(FIRST_YEAR, 1, 1)).days
    start = random.integers(0, span, size)
    stage = random.choice(3, size, p=(0.45, 0.38, 0.17))
    decay = np.log(2) / 5
    left = 1 - random.exponential(size=size) * decay / np.array(RECURRENCE)[stage]
    event = np.where(left > 0, -np.log(np.maximum(left, 1e-9)) / decay, np.inf)
    death, move = (random.exponential(1 / rate, size) for rate in (DEATH, MOVING))

    def dates(years: np.ndarray) -> pl.Series:
        days = pl.Series(start + np.ceil(np.where(years < 100, years, np.nan) * 365.25))
        return (days.fill_nan(None).cast(pl.Int32) + pl.Series([date(FIRST_YEAR, 1, 1)]).cast(pl.Int32)[0]).cast(pl.Date)

    return pl.DataFrame(
        {
            "patient_id": [f"P{number}" for number in range(size)],
            "stage": np.array(["I", "II", "III"])[stage],
            "diagnosed": dates(np.zeros(size)),
            "event": dates(np.where(event < death, event, np.inf)),
            "died": dates(death),
            "moved": dates(np.where(move < death, move, np.inf)),
        }
    )


def true_cases(patients: pl.DataFrame) -> dict[str, int]:
    event, end = pl.col("event"), date(YEARS[-1], 12, 31)
    five_years = pl.col("diagnosed").dt.offset_by("5y")
    chosen = (event <= end, event.dt.year() == YEARS[-1], (event <= five_years) & (five_years <= end))
    return {name: patients.filter(each).height for name, each in zip(QUESTIONS, chosen, strict=True)}


@dataclass
class Registry:
    folder: Path
    patients: pl.DataFrame
    random: np.random.Generator

    @property
    def db(self) -> Path:
        return self.folder / "registry.db"

    def add_roster(self, end: date) -> None:
        died = pl.when(pl.col("died") <= end).then("died")
        listed = self.patients.filter(pl.col("diagnosed") <= end)
        listed.select("patient_id", "stage", "diagnosed", died).write_csv(file := self.folder / "roster.csv")
        mapping = surveil.ColumnMapping(index_date="diagnosed", death_date="died")
        surveil.ingest_cohort(self.db, file, cohort="growing", mapping=mapping)

    def add_streams(self) -> None:
        """Records come two months after the event, on average."""
        cases = self.patients.filter(pl.col("event") <= date(YEARS[-1], 12, 31))
        has_moved = (cases["moved"] < cases["event"]).fill_null(False).to_numpy()
        for name, (in_contact, after_move) in STREAMS.items():
            lag = pl.Series(self.random.exponential(60, cases.height)).cast(pl.Int32)
            records = cases.select("patient_id", result=pl.lit("positive"), event_date=pl.col("event") + pl.duration(days=lag))
            found = self.random.random(cases.height) < np.where(has_moved, after_move, in_contact)
            records.filter(found).write_csv(file := self.folder / f"{name}.csv")
            surveil.ingest_stream(self.db, file, stream=name)

    def review(self, anchor: str, end: date, follow: str | None = None) -> None:
        """Draw an anchor, and fill in its worklist as the manual tells reviewers to."""
        file = self.folder / f"{anchor}.csv"
        size, seed = (None, None) if follow else (CHARTS, int(self.random.integers(10**9)))
        surveil.draw_anchor(self.db, file, anchor=anchor, through=end, size=size, seed=seed, follow=follow)
        with file.open(encoding="utf-8-sig") as lines:
            listed = pl.DataFrame({"patient_id": [row["patient_id"] for row in csv.DictReader(lines)]})
        in_contact = pl.min_horizontal("moved", end)
        is_case, has_died = pl.col("event") <= in_contact, pl.col("died") <= in_contact
        charts = listed.join(self.patients, "patient_id", maintain_order="left").select(
            "patient_id",
            result=pl.when(is_case).then(pl.lit("positive")).otherwise(pl.lit("negative")),
            event_date=pl.when(is_case).then("event"),
            lost_date=pl.when(pl.col("moved") <= end).then("moved"),
            death_date=pl.when(has_died).then("died"),
        )
        charts.filter(self.random.random(charts.height) >= NONRESPONSE).write_csv(file)
        surveil.ingest_anchor(self.db, file, anchor=anchor)


def answers(seed: int) -> Iterator[tuple[str, str, float, bool]]:
    """Yield the anchor's type, the question, the relative error and whether the truth is covered."""
    random = np.random.default_rng(seed)
    with TemporaryDirectory() as folder:
        registry = Registry(Path(folder), make_patients(random), random)
        for year in YEARS:
            end = date(year, 12, 31)
            registry.add_roster(end)
            for n in range(ANCHORS_EACH):
                before = f"Followed {n} {year - 1}" if year > YEARS[0] else None
                registry.review(f"Followed {n} {year}", end, before)
        for n in range(ANCHORS_EACH):
            registry.review(f"Fresh {n} {year}", end)
        registry.add_streams()
        for question, truth in true_cases(registry.patients).items():
            for kind, n in np.ndindex(2, ANCHORS_EACH):
                name = ("Fresh", "Followed")[kind]
                selection = surveil.Selection(anchor=f"{name} {n} {year}", **QUESTIONS[question])  # type: ignore[arg-type]
                result = surveil.estimate(registry.db, selection).headline
                assert result.estimate is not None
                assert result.interval is not None
                low, high = result.interval
                yield name, question, result.estimate / truth - 1, low <= truth <= high


def main(registries: int = 80, first_seed: int = 0) -> int:
    found = defaultdict(list)
    for seed in range(first_seed, first_seed + registries):
        for name, question, error, is_covered in answers(seed):
            found[name, question].append((error, is_covered))
    print("| Anchor | Question | Anchors | Bias (SE) | Coverage |\n|---|---|--:|--:|--:|")
    missed = False
    for (name, question), rows in sorted(found.items()):
        errors, covered = zip(*rows, strict=True)
        bias, coverage, se = mean(errors), mean(covered), stdev(errors) / len(rows) ** 0.5
        print(f"| {name} | {question} | {len(rows)} | {bias:+.1%} ({se:.1%}) | {coverage:.3f} |")
        missed |= abs(bias) >= MOST_BIAS or coverage < LEAST_COVERAGE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
