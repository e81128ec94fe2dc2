"""Coverage and width of draws by risk, beside `three-pool` on simple draws.

Every population is handed straight to surveil's fit, levels, allocation and estimator. For the
registry's other questions, its members go through the code that classifies and tabulates too. One
registry also goes from files through the public functions, and must get the very same figures.

    python -m benchmarks.risk_draws [FOLDER]

The folder has rotterdam.csv and nwtco.csv, from R's `survival`, and apipop.csv, from R's `survey`.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl

import surveil
from benchmarks.growing import END, FIVE_YEARS, LEAST_COVERAGE, QUESTIONS
from benchmarks.growing_registry import Days, year_end
from benchmarks.risk_populations import (
    HOSPITALS,
    SIGNAL,
    Maker,
    Population,
    Registry,
    make_registry,
    populations,
)
from surveil.estimation.batch import Array, batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import find_plugin
from surveil.estimation.merging import merge_tables
from surveil.estimation.result import THREE_POOL
from surveil.estimation.totals import estimate_totals
from surveil.model.frame import Entrants, RiskStratum
from surveil.planning.risk import REST, random_tables
from surveil.sampling.allocation import allocate_by_risk
from surveil.sampling.risk_levels import LABELS, chart_weights, stratify
from surveil.store.day_numbers import NEVER
from surveil.tabulation.cells import build_table, build_tables, with_cohort
from surveil.tabulation.classify import classify
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.patterns import Patterns
from surveil.tabulation.window import DayRange, FirstRecord, days_after

CHARTS, SMALL_HOSPITALS, ENTRANTS = 600, range(HOSPITALS // 2, HOSPITALS), len(LABELS)
# The sizes of the draws by risk, as shares of the simple draw's.
SHARES = (1, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3)


class Design(NamedTuple):
    """Each member's stratum, and what is known of each stratum that has members."""

    stratum: Days
    used: Days
    risks: Array
    weights: Array

    @classmethod
    def by_risk(cls, population: Population) -> "Design":
        strata = stratify(population.predictors, population.flagged, population.signalled)
        members, risks, used = strata.members, strata.risks, np.flatnonzero(strata.members)
        return cls(strata.stratum, used, risks[used], chart_weights(members, risks)[used])

    def charts(self, size: int) -> list[int]:
        members = np.bincount(self.stratum)[self.used]
        return allocate_by_risk(size, self.weights.tolist(), members.tolist())


def width_and_coverage(
    population: Population, design: Design, size: int, anchors: int, random: np.random.Generator
) -> tuple[float, float]:
    """Return the mean width, as a share of the truth, and the coverage of many anchors."""
    member_class = np.select([population.flagged, population.signalled], [0, 1], REST)
    kind = design.stratum * 6 + member_class * 2 + ~population.is_case
    kinds = np.bincount(kind, minlength=6 * len(LABELS)).reshape(-1, 3, 2)[design.used]
    drawn = random_tables(kinds, np.array(design.charts(size)), design.risks, anchors, random)
    plugin, truth = find_plugin(THREE_POOL), population.is_case.sum()
    estimates = (
        estimate_totals(plugin, batch_of(*t), (), Settings(0.95)) for t in merge_tables(drawn)
    )
    low, high = np.hstack([each.intervals["credible"] for each in estimates])
    return np.mean(high - low) / truth, np.mean((low <= truth) & (truth <= high))


def compare(make: Maker, size: int, random: np.random.Generator, turns: int = 100) -> Array:
    """Return the width and coverage of a simple draw, and then of each of the `SHARES` by risk."""
    found = []
    for _ in range(turns):
        population = make(random)
        one = np.zeros(len(population.is_case), np.int64)
        draws = [(Design(one, one[:1], np.zeros(1), np.ones(1)), size)]
        by_risk = Design.by_risk(population)
        draws += [(by_risk, round(share * size)) for share in SHARES]
        found.append([width_and_coverage(population, *each, 100, random) for each in draws])
    return np.asarray(np.mean(found, axis=0))


def first_draw(registry: Registry, year: int) -> Design:
    """Return the design at the end of a year. Later members are a stratum of entrants."""
    design, stratum = (
        Design.by_risk(registry.at_end_of(year)),
        np.full_like(registry.event, ENTRANTS),
    )
    stratum[registry.diagnosed <= year_end(year)] = design.stratum
    return design._replace(stratum=stratum)


def sample_of(design: Design, random: np.random.Generator) -> Days:
    entrants = np.sum(design.stratum == ENTRANTS)
    sizes = dict(zip(design.used, design.charts(CHARTS), strict=True))
    sizes[ENTRANTS] = round(CHARTS * entrants / (len(design.stratum) - entrants))
    frames = ((np.flatnonzero(design.stratum == n), size) for n, size in sizes.items())
    return np.concatenate([random.choice(frame, size, replace=False) for frame, size in frames])


def counted(registry: Registry, design: Design, sample: Days) -> CohortCounts:
    """Return what the database would count, after a review of the sample through `END`."""
    is_followed = bool(np.any(design.stratum == ENTRANTS))
    entrants = Entrants(number=9, label="entrants", roster=1, seed=1)
    anchor = surveil.AnchorBasis(
        id=1,
        name="",
        through=END,
        strata=(),
        seed=1,
        imports=(),
        follows="first" if is_followed else None,
        entrants=(entrants,) if is_followed else (),
        risk_strata=tuple(
            RiskStratum(number=n, label=LABELS[n], risk=risk)
            for n, risk in zip(design.used.tolist(), design.risks.tolist(), strict=True)
        ),
    )
    streams = tuple(
        surveil.StreamBasis(name=name, imports=(), rule=surveil.Rule(signal=name == SIGNAL))
        for name in registry.records
    )
    basis = surveil.Basis(
        cohort="", roster=1, anchor=anchor, streams=streams, as_of=END, open_cohort=True
    )
    numbers, stratum = np.unique(design.stratum, return_inverse=True)
    nobody, never = np.zeros(len(stratum), bool), np.full(len(stratum), NEVER)
    drawn = np.isin(np.arange(len(stratum)), sample)
    patterns = Patterns(
        members=np.ones_like(stratum),
        strata=[basis.frame.place((), entrants.number if n == ENTRANTS else n) for n in numbers],
        stratum=stratum,
        places=[()],
        place=np.zeros_like(stratum),
        index=DayRange(registry.diagnosed, registry.diagnosed),
        index_day=registry.diagnosed,
        join_day=registry.diagnosed,
        steps=[[FirstRecord(first, nobody)] for first in registry.records.values()],
        final_negative=FirstRecord(never, nobody),
        drawn=drawn,
        reviewed=drawn,
        positive=drawn & (registry.event <= END.toordinal()),
        event=DayRange(registry.event, registry.event),
        death_day=never,
        lost=never,
        died=never,
        removed=nobody,
        outstanding=nobody,
        carried=nobody,
        set_aside=nobody,
    )
    return CohortCounts(
        basis=basis, patterns=patterns, columns=(), records=(), has_index_dates=True
    )


def answers(registry: Registry, counts: CohortCounts) -> Iterator[tuple[str, int, surveil.Result]]:
    """Yield each question, its true number of cases, and the result."""
    is_case, last = registry.event <= END.toordinal(), days_after(registry.diagnosed, FIVE_YEARS)
    new = is_case & (registry.event > year_end(END.year - 1))
    truths = (is_case, new, (registry.event <= last) & (last <= END.toordinal()))
    asked = [
        (name, cases, build_table(classify(counts, replace(counts.basis, **question))))
        for (name, question), cases in zip(QUESTIONS.items(), truths, strict=True)
    ]
    hospitals = build_tables(classify(counts), registry.hospital)
    asked += [
        ("A small hospital", is_case & (registry.hospital == n), with_cohort(hospitals[n], counts))
        for n in SMALL_HOSPITALS
    ]
    for name, cases, table in asked:
        yield name, int(cases.sum()), surveil.estimate_table(table, estimators=[THREE_POOL])[0]


def through_files(
    registry: Registry, folder: Path
) -> Iterator[tuple[int, Sequence[surveil.Result], Days]]:
    """Yield the first year, results and sample of a fresh anchor, and then of a followed one."""
    db, file, ids = folder / "registry.db", folder / "file.csv", np.arange(len(registry.event))

    def dates(days: Days) -> pl.Series:
        return pl.Series([date.fromordinal(day) if day < NEVER else None for day in days.tolist()])

    def write_results(members: Days, days: Days) -> Path:
        days = np.where(days[members] <= END.toordinal(), days[members], NEVER)
        result = np.where(days < NEVER, "positive", "negative")
        pl.DataFrame(
            {"patient_id": members, "result": result, "event_date": dates(days)}
        ).write_csv(file)
        return file

    hospital = pl.Series([f"H{n:02}" for n in registry.hospital])
    more = {
        "patient_id": pl.Series(ids),
        "hospital": hospital,
        "diagnosed": dates(registry.diagnosed),
    }
    registry.columns.with_columns(**more).write_csv(file)
    surveil.ingest_cohort(
        db, file, cohort="c", mapping=surveil.ColumnMapping(index_date="diagnosed")
    )
    for name, days in registry.records.items():
        surveil.ingest_stream(db, write_results(ids[days < NEVER], days), stream=name)
    surveil.set_stream(db, SIGNAL, signal=True)
    for year in (END.year, END.year - 1):
        anchor, through, risk = str(year), date(year, 12, 31), registry.columns.columns
        surveil.draw_anchor(
            db, anchor=anchor, through=through, size=CHARTS, risk=risk, seed=year, worklist=None
        )
        if through < END:
            surveil.draw_anchor(db, anchor="followed", through=END, follow=anchor, worklist=None)
            anchor = "followed"
        sample = np.array([int(c.patient_id) for c in surveil.get_review(db, anchor=anchor).charts])
        surveil.ingest_anchor(db, write_results(sample, registry.event), anchor=anchor)
        asked = (surveil.Selection(anchor=anchor, **each) for each in QUESTIONS.values())
        results = [surveil.estimate(db, selection).headline for selection in asked]
        groups = surveil.estimate(db, surveil.Selection(anchor=anchor, by="hospital")).groups
        yield year, [*results, *(groups[n].result for n in SMALL_HOSPITALS)], sample


def largest_gap(registry: Registry) -> float:
    """Return how far any figure or stratum's charts in memory is from the public functions'."""
    gaps = []
    with TemporaryDirectory() as folder:
        for year, results, sample in through_files(registry, Path(folder)):
            design = first_draw(registry, year)
            gaps += [*(np.bincount(design.stratum[sample])[design.used] - design.charts(CHARTS))]
            quick = answers(registry, counted(registry, design, sample))
            for (*_, ours), theirs in zip(quick, results, strict=True):
                gaps += [*(_figures(ours) - _figures(theirs))]
    return float(np.abs(gaps).max())


def _figures(result: surveil.Result) -> Array:
    assert result.interval is not None
    return np.array([result.estimate, *result.interval], float)


def totals(folder: Path | None, random: np.random.Generator) -> Iterator[float]:
    """Print the table of populations, and yield each coverage by risk."""
    print("| Population | Charts | Simple: width, coverage | By risk | Charts for the same width |")
    print("|---|--:|--:|--:|--:|")
    for name, size, make in populations(folder):
        simple, *by_risk = compare(make, size, random)
        widths, coverages = np.transpose(by_risk)
        share = np.exp(np.interp(np.log(simple[0]), np.log(widths), np.log(SHARES)))
        coverage = np.interp(share, SHARES[::-1], coverages[::-1])
        pairs = " | ".join(f"{width:.1%}, {covers:.3f}" for width, covers in (simple, by_risk[0]))
        same = f"{share * size:.0f} ({share - 1:+.0%}), {coverage:.3f}"
        print(f"| {name} | {size} | {pairs} | {same} |", flush=True)
        yield min(coverages[0], coverage)


def questions(random: np.random.Generator, registries: int = 100) -> Iterator[float]:
    """Print the table of the registry's questions, with four anchors of each kind in each."""
    found = defaultdict(list)
    for _ in range(registries):
        registry = make_registry(random)
        for kind, year in (("Fresh", END.year), ("Followed", END.year - 1)):
            design = first_draw(registry, year)
            for _ in range(4):
                counts = counted(registry, design, sample_of(design, random))
                for question, truth, result in answers(registry, counts):
                    found[kind, question].append((truth, *_figures(result)))
    print("\n| Anchor | Question | True cases | Bias | Coverage |\n|---|---|--:|--:|--:|")
    for (kind, question), rows in found.items():
        truths, estimates, low, high = np.transpose(rows)
        bias, coverage = (
            estimates.sum() / truths.sum() - 1,
            np.mean((low <= truths) & (truths <= high)),
        )
        print(f"| {kind} | {question} | {truths.mean():,.0f} | {bias:+.1%} | {coverage:.3f} |")
        yield coverage


def main(folder: Path | None = None) -> int:
    first, second, third = np.random.default_rng(1).spawn(3)
    gap = largest_gap(make_registry(first))
    print(f"Largest gap between the figures in memory and through files: {gap:.1e}\n")
    return int(min(*totals(folder, second), *questions(third)) < LEAST_COVERAGE or gap > 1e-3)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
