"""Simulation against the paper's tables and against sampling theory."""

from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.published import DESIGN, gaps, published_rows
from surveil import Scenario, StratifiedScenario, simulate
from surveil.simulation.random_tables import draw_tables


def cohort(size, cases, anchor, sensitivity, **more):
    return Scenario(
        cohort_size=size, cases=cases, anchor_size=anchor, stream_sensitivity=sensitivity, **more
    )


@pytest.mark.parametrize("number", [0, 12, 24, 36, 47, 59])
def test_a_published_scenario_is_reproduced(number):
    published = published_rows()[10 * number : 10 * number + 10]
    design = {name: (float if "p_" in name else int)(published[0][name]) for name in DESIGN}
    simulation = simulate(Scenario(**design), estimators=[row["estimator"] for row in published])
    simulated = [design | asdict(result) for result in simulation.results]
    assert [gap for gap in gaps(published, simulated) if gap.size > gap.allowed] == []


@pytest.mark.parametrize(
    "strata",
    [
        [(200, 30, 40, 0.4)] * 5,
        [(200, 10, 20, 0.4)] * 5,
        [(200, 10, 20, 0.4)] * 20,
        [(300, 15, 10, 0.6)] * 159,
        [(5000, 150, 100, 0.3), (300, 120, 100, 0.7)],
        [(5000, 75, 50, 0.3), (300, 150, 150, 0.3)],
        [(3000, 150, 60, 0.2), (1000, 150, 60, 0.4), (400, 100, 60, 0.6), (100, 50, 60, 0.8)],
    ],
)
def test_the_stratified_interval_covers_at_least_92_percent(strata):
    scenario = StratifiedScenario(tuple(cohort(*stratum) for stratum in strata))
    credible, _ = simulate(scenario, replicates=5_000, estimators=["five-cell-fpc1"]).results
    assert credible.interval == "credible"
    assert credible.coverage >= 0.92


def test_false_flags_bias_five_cell_and_not_ppv_adjusted():
    scenario = cohort(1029, 156, 200, 0.4, false_flag_rate=0.015)
    results = simulate(scenario, replicates=4_000, estimators=["five-cell-fpc1", "ppv-adjusted"])
    credible = {one.estimator: one for one in results.results if one.interval == "credible"}
    assert credible["five-cell-fpc1"].mean == pytest.approx(156 + 9, abs=1.5)
    assert credible["ppv-adjusted"].mean == pytest.approx(156, abs=1.5)
    assert credible["ppv-adjusted"].coverage > 0.93


@pytest.mark.parametrize(
    "strata",
    [
        [(1000, 50, 100, 0.6)],
        [(5000, 75, 50, 0.3), (300, 150, 150, 0.3)],
        [(5000, 150, 100, 0.3), (300, 120, 100, 0.7)],
    ],
)
def test_ppv_adjusted_covers_where_a_pool_often_shows_no_case(strata):
    scenario = StratifiedScenario(tuple(cohort(*one, false_flag_rate=0.01) for one in strata))
    credible, _ = simulate(scenario, replicates=5_000, estimators=["ppv-adjusted"]).results
    assert credible.coverage >= 0.92


def test_whole_table_draws_match_a_cohort_simulated_member_by_member():
    rng, replicates = np.random.default_rng(3), 20_000
    case = np.arange(60) < 20
    flagged = rng.random((replicates, 60)) < np.where(case, 0.5, 0.2)
    sampled = rng.random((replicates, 60)).argsort(axis=1) < 15
    negative, positive = sampled & ~case, sampled & case
    cells = [negative, positive & flagged, ~sampled & flagged, positive & ~flagged]
    naive = np.sum([*cells, ~sampled & ~flagged, negative & flagged], axis=2)
    pieces = draw_tables(cohort(60, 20, 15, 0.5, false_flag_rate=0.2), replicates, seed=1)
    drawn = np.concatenate([counts for counts, *_ in pieces])[:, 0, :6].T
    assert drawn.mean(axis=1) == pytest.approx(naive.mean(axis=1), abs=0.1)
    assert np.cov(drawn) == pytest.approx(np.cov(naive), rel=0.05, abs=0.15)
