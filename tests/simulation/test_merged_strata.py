"""Many unequal strata and 8% non-response: there is a total, and its interval holds."""

import numpy as np
import pytest

from surveil import Scenario, StratifiedScenario, simulate
from surveil.estimation.batch import Tables, batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import find_plugin
from surveil.estimation.merging import merge_tables
from surveil.estimation.table import CELL_NAMES
from surveil.estimation.totals import estimate_totals
from surveil.sampling.allocation import allocate

SENSITIVITY, NONRESPONSE, REPLICATES = 0.5, 0.08, 3_000
# Members, strata, charts, allocation, and the risk in the smallest and the largest stratum.
DESIGNS = {
    "counties, risk rising with size": (20_000, 159, 660, "proportional", (0.08, 0.18)),
    "counties, risk falling with size": (20_000, 159, 660, "proportional", (0.2, 0.1)),
    "counties, equal allocation": (20_000, 159, 660, "equal", (0.2, 0.1)),
    "districts, a rare disease": (50_000, 40, 1_500, "proportional", (0.03, 0.02)),
    "hospitals": (8_000, 12, 400, "proportional", (0.08, 0.18)),
    "hospitals, equal allocation": (8_000, 12, 400, "equal", (0.2, 0.1)),
}


def strata_of(members, strata, charts, allocation, risks):
    """The members, cases and charts of each. The largest has a hundred times the smallest's."""
    weights = np.geomspace(1, 100, strata)
    sizes = np.rint(members * weights / weights.sum()).astype(int).tolist()
    cases = np.rint(sizes * np.linspace(*risks, strata)).astype(int).tolist()
    drawn = allocate(charts, sizes if allocation == "proportional" else [1] * strata, sizes)
    return sizes, cases, drawn


@pytest.mark.parametrize("design", DESIGNS)
def test_nearly_every_anchor_gives_a_total_that_covers(design):
    strata = tuple(
        Scenario(
            cohort_size=size,
            cases=cases,
            anchor_size=drawn,
            stream_sensitivity=SENSITIVITY,
            nonresponse=NONRESPONSE,
        )
        for size, cases, drawn in zip(*strata_of(*DESIGNS[design]), strict=True)
    )
    scenario = StratifiedScenario(strata)
    credible = simulate(scenario, replicates=REPLICATES, estimators=["five-cell-fpc1"]).results[0]
    assert credible.interval == "credible"
    assert credible.no_estimate <= 0.001
    assert credible.coverage >= 0.93
    assert credible.mean == pytest.approx(sum(one.cases for one in strata), rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.03, 0.1, 0.27])
@pytest.mark.parametrize("design", DESIGNS)
def test_a_group_that_cuts_across_the_strata_has_an_interval_that_covers(design, share):
    rng = np.random.default_rng(1)
    sizes, all_cases, drawn = map(np.array, strata_of(*DESIGNS[design]))
    cases, others = rng.binomial(all_cases, share), rng.binomial(sizes - all_cases, share)
    shape = REPLICATES, len(sizes)
    in_group = rng.hypergeometric(cases + others, sizes - cases - others, drawn, shape)
    reviewed = rng.binomial(in_group, 1 - NONRESPONSE)
    flagged = rng.binomial(cases, SENSITIVITY, shape)
    positive = rng.hypergeometric(cases, others, reviewed)
    n2 = rng.hypergeometric(flagged, cases - flagged, positive)
    counts = np.zeros((*shape, len(CELL_NAMES)), dtype=np.int64)
    five = [reviewed - positive, n2, flagged - n2, positive - n2]
    counts[..., :5] = np.stack([*five, cases + others - sum(five)], axis=-1)
    rank = np.broadcast_to(np.argsort(np.argsort(drawn / sizes)), shape)
    plugin = find_plugin("five-cell-fpc1")
    lower, upper = np.hstack(
        [
            estimate_totals(plugin, batch_of(*piece), (), Settings()).intervals["credible"]
            for piece in merge_tables(Tables(counts, rank, np.zeros(shape, bool)))
        ]
    )
    # A group with no estimate counts as not covered.
    assert np.mean((lower <= cases.sum()) & (cases.sum() <= upper)) >= 0.93
