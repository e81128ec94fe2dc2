"""Bias and coverage in a registry that grows, dies and moves away.

An anchor of 600 is drawn at the end of 2019, and followed for three more years with entrants. A
fresh one is drawn at the end of 2022. Both answer three questions, whose true answers include the
cases that occur after a move.

Thousands of registries would take hours to store. So their members are handed straight to surveil's
code for carrying, classifying, tabulating and estimating. One registry also goes from files through
the public functions, and must get the very same figures.

    python -m benchmarks.growing [REGISTRIES]
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import mean, stdev
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import surveil
from benchmarks.growing_registry import STREAMS, YEARS, Days, Patients, make_patients, year_end
from surveil.estimation.result import default_headline
from surveil.store.anchors import Finding, find_anchor
from surveil.store.cohorts import find_cohort
from surveil.store.database.connection import reading
from surveil.store.day_numbers import NEVER
from surveil.store.draws import places
from surveil.tabulation.carried import set_aside
from surveil.tabulation.cells import build_table
from surveil.tabulation.classify import classify
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.patterns import Patterns
from surveil.tabulation.window import FIRST_DAY, LAST_DAY, DayRange, FirstRecord

CHARTS, END, FIVE_YEARS = 600, date(YEARS[-1], 12, 31), surveil.Duration(5, "y")
MOST_BIAS, LEAST_COVERAGE = 0.02, 0.93
QUESTIONS: dict[str, dict[str, Any]] = {
    "All cases": {},
    "New cases in 2022": {"since": date(END.year, 1, 1)},
    "Within five years": {"within": FIVE_YEARS},
}
FIRST_YEAR = {"Fresh": YEARS[-1], "Followed": YEARS[0]}


class Sample(NamedTuple):
    first_year: int
    members: Sequence[int]
    """In the order of review, with the entrants of every year."""


def true_cases(patients: Patients) -> list[int]:
    cases = [
        (date.fromordinal(start), date.fromordinal(event))
        for start, event in zip(patients.diagnosed.tolist(), patients.event.tolist(), strict=True)
        if event <= END.toordinal()
    ]
    new = sum(event.year == END.year for _, event in cases)
    return [len(cases), new, sum(event <= FIVE_YEARS.after(start) <= END for start, event in cases)]


def strata_of(patients: Patients, first_year: int) -> Days:
    """Return 0 for the members of the first draw, and 1, 2 or 3 for each year's entrants."""
    return np.searchsorted([*map(year_end, range(first_year, END.year))], patients.diagnosed)


def draw(patients: Patients, first_year: int, random: np.random.Generator) -> Sample:
    strata = strata_of(patients, first_year)
    fraction, members = CHARTS / np.sum(strata == 0), []
    for stratum in range(strata.max() + 1):
        frame = np.flatnonzero(strata == stratum)
        members += random.choice(frame, round(fraction * len(frame)), replace=False).tolist()
    return Sample(first_year, members)


def reviews(patients: Patients, sample: Sample) -> Iterator[dict[str, Finding]]:
    """Yield each year's findings. A final one is carried, and any other is reviewed again."""
    findings: dict[str, Finding] = {}
    for year in range(sample.first_year, END.year + 1):
        for member in (m for m in sample.members if patients.diagnosed[m] <= year_end(year)):
            if not findings.get(str(member), Finding()).is_final:
                event, lost, died = patients.chart(member, year)
                found = Finding(bool(event), event, event, False, lost, lost, died, died)
                findings[str(member)] = Finding() if patients.is_missing[year][member] else found
        yield dict(findings)


def in_memory(patients: Patients, sample: Sample) -> list[surveil.Result]:
    strata, years = strata_of(patients, sample.first_year), list(reviews(patients, sample))
    aside = set_aside(years, {str(m): strata[m] for m in sample.members}) if years[1:] else {}
    nobody, never = np.zeros(len(strata), bool), np.full(len(strata), NEVER)

    def of_sample(values: Iterable[Any], others: Any = False) -> Any:
        array = np.full(len(strata), others)
        array[sample.members] = list(values)
        return array

    def days(name: str, others: int) -> Any:
        dates = (getattr(each, name) for each in found)
        return of_sample((day.toordinal() if day else others for day in dates), others)

    found = [years[-1][str(member)] for member in sample.members]
    patterns = Patterns(
        members=np.ones_like(strata),
        strata=[(str(number),) for number in range(strata.max() + 1)],
        stratum=strata,
        places=[()],
        place=np.zeros_like(strata),
        removed=nobody,
        index_day=patients.diagnosed,
        join_day=patients.diagnosed,
        death_day=patients.died,
        index=DayRange(patients.diagnosed, patients.diagnosed),
        steps=[[FirstRecord(first, nobody)] for first in patients.records.values()],
        final_negative=FirstRecord(never, nobody),
        drawn=of_sample(True for _ in found),
        outstanding=nobody,
        carried=of_sample(str(member) in aside for member in sample.members),
        set_aside=of_sample(aside.get(str(member), False) for member in sample.members),
        reviewed=of_sample(each.positive is not None for each in found),
        positive=of_sample(bool(each.positive) for each in found),
        event=DayRange(days("earliest", FIRST_DAY), days("latest", LAST_DAY)),
        lost=days("lost_latest", NEVER),
        died=days("death_latest", NEVER),
    )
    anchor = surveil.AnchorBasis(id=1, name="", through=END, strata=("year",), seed=1, imports=())
    streams = tuple(surveil.StreamBasis(name=name, imports=()) for name in STREAMS)
    basis = surveil.Basis(cohort="", roster=1, anchor=anchor, streams=streams, as_of=END)
    counts = CohortCounts(
        basis=basis, patterns=patterns, columns=(), records=(), has_index_dates=True
    )
    tables = (build_table(classify(counts, replace(basis, **each))) for each in QUESTIONS.values())
    return [surveil.estimate_table(t, estimators=[default_headline(t)])[0] for t in tables]


def through_files(
    patients: Patients, folder: Path
) -> Iterator[tuple[Sample, list[surveil.Result]]]:
    """Live through the four years as a registrar would, with a fresh and a followed anchor."""
    db = folder / "registry.db"

    def write(header: str, rows: Iterable[Iterable[object]]) -> Path:
        lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
        (file := folder / "file.csv").write_text("\n".join([header, *lines]), "utf-8")
        return file

    def by(year: int, day: int) -> date | None:
        return date.fromordinal(day) if day <= year_end(year) else None

    def review(name: str, year: int) -> None:
        how: dict[str, Any] = {"follow": f"{name} {year - 1}"}
        if year == FIRST_YEAR[name]:
            how = {"size": CHARTS, "seed": year}
        anchor, through = f"{name} {year}", date(year, 12, 31)
        surveil.draw_anchor(db, anchor=anchor, through=through, worklist=None, **how)
        listed = (int(chart.patient_id) for chart in surveil.get_review(db, anchor=anchor).charts)
        charts = {m: patients.chart(m, year) for m in listed if not patients.is_missing[year][m]}
        rows = ((m, "positive" if dates[0] else "negative", *dates) for m, dates in charts.items())
        file = write("patient_id,result,event_date,lost_date,death_date", rows)
        surveil.ingest_anchor(db, file, anchor=anchor)

    mapping = surveil.ColumnMapping(index_date="diagnosed", death_date="died")
    for year in YEARS:
        joined = np.flatnonzero(patients.diagnosed <= year_end(year))
        rows = ((m, by(year, patients.diagnosed[m]), by(year, patients.died[m])) for m in joined)
        surveil.ingest_cohort(
            db, write("patient_id,diagnosed,died", rows), cohort="c", mapping=mapping
        )
        review("Followed", year)
    review("Fresh", END.year)
    for name, first in patients.records.items():
        records = (
            (m, "positive", date.fromordinal(first[m])) for m in np.flatnonzero(first < NEVER)
        )
        surveil.ingest_stream(db, write("patient_id,result,event_date", records), stream=name)
    for name, first_year in FIRST_YEAR.items():
        anchor = f"{name} {END.year}"
        with reading(db) as connection:
            order = places(
                connection, find_anchor(connection, find_cohort(connection, "c"), anchor)
            )
        asked = (surveil.Selection(anchor=anchor, **each) for each in QUESTIONS.values())
        yield (
            Sample(first_year, [*map(int, order)]),
            [surveil.estimate(db, s).headline for s in asked],
        )


def largest_gap(patients: Patients) -> float:
    """Return how far any figure worked out in memory is from that of the public functions."""
    with TemporaryDirectory() as folder:
        return max(
            abs(ours - theirs)
            for sample, results in through_files(patients, Path(folder))
            for quick, stored in zip(in_memory(patients, sample), results, strict=True)
            for ours, theirs in zip(_figures(quick), _figures(stored), strict=True)
        )


def _figures(result: surveil.Result) -> tuple[float, float, float]:
    assert result.estimate is not None
    assert result.interval is not None
    return result.estimate, *result.interval


def main(registries: int = 2_000) -> int:
    random, found = np.random.default_rng(1), defaultdict(list)
    gap = largest_gap(make_patients(random))
    print(f"Largest gap between the figures in memory and through files: {gap:.1e} cases\n")
    for _ in range(registries):
        patients = make_patients(random)
        truths = true_cases(patients)
        for name, first_year in FIRST_YEAR.items():
            results = in_memory(patients, draw(patients, first_year, random))
            for question, truth, result in zip(QUESTIONS, truths, results, strict=True):
                estimate, low, high = _figures(result)
                found[name, question].append((truth, estimate / truth - 1, low <= truth <= high))
    print("| Anchor | Question | True cases | Bias (SE) | Coverage |\n|---|---|--:|--:|--:|")
    missed = gap > 1e-6
    for (name, question), rows in found.items():
        cases, errors, covered = zip(*rows, strict=True)
        bias, se, coverage = mean(errors), stdev(errors) / registries**0.5, mean(covered)
        figures = f"{mean(cases):,.0f} | {bias:+.1%} ({se:.1%}) | {coverage:.3f}"
        print(f"| {name} | {question} | {figures} |")
        missed |= abs(bias) >= MOST_BIAS or coverage < LEAST_COVERAGE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
