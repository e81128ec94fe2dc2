"""Coverage of risk ratios, and of the figures that validate a stream.

In the registry of `risk_draws`, a quarter of the members are given a race that has no effect of its
own. They are younger, and are diagnosed at later stages, so the crude ratio is above 1 and the
standardised one should be 1. The members go through surveil's whole analysis, in memory.

    python -m benchmarks.comparisons [REGISTRIES]
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

import surveil
from benchmarks.growing import END, LEAST_COVERAGE
from benchmarks.risk_draws import Design, counted, first_draw, sample_of
from benchmarks.risk_populations import STAGES, Registry, make_registry
from surveil.analysis.analyse import analyse
from surveil.analysis.audit import Audit
from surveil.analysis.method import Method
from surveil.model.bands import Bands
from surveil.tabulation.cohort_counts import CohortCounts

AGE = Bands("age", (50, 65))
SHARE_OF_RACE = {"I": 0.15, "II": 0.28, "III": 0.45}
QUESTIONS = {"Crude ratio": (), "Standardised ratio": ("stage", AGE.name)}


def with_race(
    counts: CohortCounts, registry: Registry, random: np.random.Generator
) -> CohortCounts:
    stage = registry.columns["stage"].replace_strict([*STAGES], [*range(len(STAGES))]).to_numpy()
    age = np.searchsorted(AGE.cuts, registry.columns["age"].to_numpy(), side="right")
    chance = np.array([*SHARE_OF_RACE.values()])[stage] * np.array([1.3, 1, 0.8])[age]
    race = random.random(len(stage)) < chance
    places = [*product("AB", STAGES, AGE.labels)]
    place = np.ravel_multi_index((race, stage, age), (2, len(STAGES), len(AGE.labels)))
    return replace(
        counts,
        patterns=replace(counts.patterns, places=places, place=place),
        columns=("race", "stage", AGE.name),
        records=[Counter() for _ in registry.records],
    )


def figures(
    registry: Registry, by_risk: bool, random: np.random.Generator
) -> Iterator[tuple[str, float, surveil.Figure | None]]:
    """Yield each figure's name, its true value and its estimate, from one anchor."""
    everyone = np.zeros_like(registry.event)
    design = Design(everyone, everyone[:1], np.zeros(1), np.ones(1))
    if by_risk:
        design = first_draw(registry, END.year)
    counts = with_race(counted(registry, design, sample_of(design, random)), registry, random)
    anchor = counts.basis.anchor
    if anchor and not by_risk:
        anchor = replace(anchor, risk_strata=())
        counts = replace(counts, patterns=replace(counts.patterns, strata=[()]))
    for name, columns in QUESTIONS.items():
        basis = replace(
            counts.basis, anchor=anchor, by="race", compare_with="A", standardise=columns
        )
        analysis = analyse(replace(counts, basis=basis), Method(), Audit())
        yield name, 1.0, analysis.groups[1].risk_ratio
    is_case = registry.event <= END.toordinal()
    for stream, first in zip(analysis.confirmations, registry.records.values(), strict=True):
        flagged = first <= END.toordinal()
        yield "Sensitivity", flagged[is_case].mean(), stream.sensitivity
        yield "Specificity", 1 - flagged[~is_case].mean(), stream.specificity


def main(registries: int = 500) -> int:
    random, found = np.random.default_rng(1), defaultdict(list)
    for _ in range(registries):
        registry = make_registry(random)
        for kind in ("Simple", "By risk"):
            for name, truth, figure in figures(registry, kind == "By risk", random):
                assert figure is not None
                low, high = figure.interval or (np.inf, np.inf)
                found[name, kind].append((truth, figure.value, low <= truth <= high))
    print("| Figure | Draw | Truth | Mean | Coverage |\n|---|---|--:|--:|--:|")
    missed = False
    for (name, kind), rows in sorted(found.items()):
        truth, mean, coverage = np.mean(rows, axis=0)
        print(f"| {name} | {kind} | {truth:.3f} | {mean:.3f} | {coverage:.3f} |")
        missed |= name != "Crude ratio" and coverage < LEAST_COVERAGE
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
