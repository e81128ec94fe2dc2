"""What holds for every table."""

import json
import warnings
from dataclasses import asdict

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from surveil.estimation.estimate import estimate_table
from tests.estimation.tables import BUILT_IN, table

COUNTS = st.integers(0, 3) | st.integers(0, 300) | st.integers(0, 10**7) | st.integers(0, 10**9)
LEVELS = st.sampled_from([0.95, 0.9, 0.99, 1e-9, 0.999999]) | st.floats(0.01, 0.9999)


@st.composite
def cells(draw):
    n15, n2, n4, n6, n37 = (draw(COUNTS) for _ in range(5))
    discordant = draw(st.integers(0, n15))
    finer = (draw(st.integers(0, most)) for most in (n15 - discordant, n37, n6))
    return (n15, n2, n4, n6, n37, discordant, *finer)


@settings(max_examples=200)
@example([(17_270, 20_113_432, 1, 0, 0, 1)], 0.95)
@given(st.lists(cells(), min_size=1, max_size=1) | st.lists(cells(), max_size=4), LEVELS)
def test_every_table_gives_finite_ordered_feasible_limits_without_warnings(strata, level):
    total = table(*strata).cells
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        results = estimate_table(table(*strata), estimators=BUILT_IN, level=level)
    for result in results:
        json.dumps(asdict(result), allow_nan=False)
        known = total.n2 + total.n6 + (0 if result.estimator == "ppv-adjusted" else total.n4)
        for lower, upper in result.intervals.values():
            assert known <= lower <= upper <= total.size - total.n15
        assert result.interval if result.estimate is not None else result.notes
        if result.estimator.startswith("five-cell") and result.estimate is not None:
            lower, upper = result.interval
            assert lower * (1 - 1e-12) <= result.estimate <= upper * (1 + 1e-12)


@settings(max_examples=40)
@given(st.lists(cells(), min_size=1, max_size=2))
def test_a_higher_level_never_narrows_an_interval(strata):
    narrow, wide = (
        estimate_table(table(*strata), estimators=BUILT_IN, level=level) for level in (0.8, 0.99)
    )
    for inner, outer in zip(narrow, wide, strict=True):
        for name, (lower, upper) in inner.intervals.items():
            assert outer.intervals[name][0] <= lower <= upper <= outer.intervals[name][1]


@settings(max_examples=40)
@given(st.lists(cells(), min_size=2, max_size=4))
def test_the_order_of_strata_does_not_matter(strata):
    (one,), (other,) = (
        estimate_table(table(*order), estimators=["five-cell-fpc1"])
        for order in (strata, strata[::-1])
    )
    assert one.estimate == pytest.approx(other.estimate)
    assert one.interval == pytest.approx(other.interval)
