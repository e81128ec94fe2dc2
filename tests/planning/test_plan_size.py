"""The planned size against anchors drawn member by member, sharing no code with the planner's."""

import numpy as np
import pytest
from scipy.stats import norm

from surveil.api.plan import plan
from surveil.estimation.batch import batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import find_plugin
from surveil.estimation.table import CELL_NAMES
from surveil.estimation.totals import estimate_totals
from surveil.planning.forecast import ExpectedStratum, whole_cases
from surveil.planning.size import Goal, Strategy

REPLICATES = 1500


def delivered(strata, level=0.95, estimator="five-cell-fpc1"):
    """The mean margin over anchors. A stratum is (members, cases, sensitivity, sampled)."""
    rng = np.random.default_rng(7)
    counts = np.zeros((REPLICATES, len(strata), len(CELL_NAMES)), dtype=np.int64)
    for replicate, index in np.ndindex(counts.shape[:2]):
        members, cases, sensitivity, sampled = strata[index]
        flagged = rng.random(cases) < sensitivity  # The cases are the first members.
        anchor = rng.choice(members, sampled, replace=False)
        found = flagged[anchor[anchor < cases]]
        n4 = flagged.sum() - found.sum()
        five = sampled - len(found), found.sum(), n4, (~found).sum(), members - sampled - n4
        counts[replicate, index, :5] = five
    totals = estimate_totals(find_plugin(estimator), batch_of(counts), (), Settings(level))
    lower, upper = totals.intervals["credible"]
    return np.nanmean(upper - lower) / 2


@pytest.mark.parametrize(
    ("members", "cases", "sensitivity", "margin", "level"),
    [
        (1029, 156, 0.4, 20, 0.95),
        (120, 50, 0.5, 8, 0.95),
        (300, 6, 0.5, 5, 0.95),
        (20_000, 60, 0.9, 30, 0.95),
        pytest.param(2_000_000, 10_000, 0.7, 2_000, 0.9, marks=pytest.mark.slow),
        pytest.param(50_000, 20_000, 0.2, 1_000, 0.99, marks=pytest.mark.slow),
    ],
    ids=["CRISP", "small common", "small rare", "rare and well recorded", "large rare", "common"],
)
def test_planned_size_delivers_the_margin(members, cases, sensitivity, margin, level):
    planned = plan(
        cohort_size=members, cases=cases, stream_sensitivity=sensitivity, margin=margin, level=level
    )
    assert planned.margin <= margin
    with_streams = delivered([(members, cases, sensitivity, planned.anchor_size)], level)
    alone = delivered([(members, cases, 0, planned.random_sample_size)], level, "rs")
    assert (with_streams, alone) == pytest.approx((margin, margin), rel=0.05)


@pytest.mark.parametrize("weight", ["members", "neyman_weight"])
@pytest.mark.parametrize(
    ("strata", "margin"),
    [
        ([(5000, 150, 0.3), (300, 120, 0.7)], 60),
        ([(3000, 150, 0.2), (1000, 150, 0.4), (400, 100, 0.6), (100, 50, 0.8)], 45),
        ([(200, 2, 0.5), (400, 1, 0.5)] * 6, 12),
    ],
    ids=["lopsided", "four", "many and rare"],
)
@pytest.mark.slow
def test_planned_allocation_delivers_the_margin(strata, margin, weight):
    expected = [ExpectedStratum(size, cases * s, cases * (1 - s)) for size, cases, s in strata]
    design = Strategy(expected, [getattr(one, weight) for one in expected], 0.95)
    sizes = design.allocation(design.smallest_size(Goal(margin)))
    drawn = [(*stratum, size) for stratum, size in zip(strata, sizes, strict=True)]
    assert delivered(drawn) == pytest.approx(margin, rel=0.05)


def test_large_anchor_agrees_with_the_textbook_formula():
    members, pool, rate = 100_000, 90_000, 10_000 / 90_000
    unlimited = (norm.ppf(0.975) / 1000) ** 2 * members * pool * rate * (1 - rate)
    size = Strategy([ExpectedStratum(members, 10_000, 10_000)], [1], 0.95).smallest_size(Goal(1000))
    assert size == pytest.approx(unlimited / (1 + unlimited / members), rel=0.02)


def test_neyman_weights_give_the_least_variance():
    def variance(sizes):
        return sum(
            pool * (members / size - 1) * rate * (1 - rate)
            for (members, pool, rate), size in zip(
                [(5000, 4950, 100 / 4950), (600, 300, 0.2)], sizes, strict=True
            )
        )

    expected = [ExpectedStratum(5000, 50, 100), ExpectedStratum(600, 300, 60)]
    design = Strategy(expected, [one.neyman_weight for one in expected], 0.95)
    assert design.allocation(400) == min(([n, 400 - n] for n in range(1, 400)), key=variance)


def test_size_that_often_gives_no_estimate_is_not_planned():
    # Half the members are flagged, so one anchor of six in 64 holds none of the others.
    design = Strategy([ExpectedStratum(10_000, 5_000, 500)], [1], 0.95)
    assert design.margin(6) is None
    assert design.smallest_size(Goal(10_000)) == 7


def test_strata_that_often_have_no_result_need_no_more_charts_for_that():
    # With two charts in each stratum, some stratum's are nearly always both of flagged members.
    assert (
        Strategy([ExpectedStratum(100, 50, 5)] * 12, [1] * 12, 0.95).smallest_size(Goal(10_000))
        == 24
    )


def test_fractions_of_a_case_in_many_strata_are_not_lost():
    assert sum(whole_cases([ExpectedStratum(50, 0.1, 0.2)] * 100)) == 30
