"""Strata with no result are merged before any estimator sees the table."""

from dataclasses import replace

import numpy as np
import pytest

from surveil.estimation.batch import Tables
from surveil.estimation.estimate import estimate_table
from surveil.estimation.merging import Merging, find_merging, merge_strata, merge_tables
from surveil.plugin import CaptureTable, Cells, History, Stratum
from tests.estimation.tables import HOSPITALS, result, table

UNREVIEWED = (0, 1, 1, 0, 18)


def merged_by_hand(strata):
    """The manual's three steps, giving the labels of each set of strata."""

    def reviewed(some):
        return sum(one.cells.n15 + one.cells.n6 for one in some)

    lines = [[one for one in strata if one.oversampled == kind] for kind in (False, True)]
    if all(map(reviewed, lines)):
        return [some for line in lines for some in merged_by_hand(line)]
    pools = [one for one in strata if one.cells.size > one.cells.recorded]
    if not reviewed(pools) or all(reviewed([one]) for one in pools):
        return [[one] for one in strata]
    closed, rest = [], []
    for one in sorted(pools, key=lambda one: (one.sampling_fraction, one.label)):
        rest.append(one)
        if reviewed(rest) >= 2:
            closed, rest = [*closed, rest], []
    last = closed.pop() if closed else []
    return [*closed, last + rest, *([one] for one in strata if one not in pools)]


def sparse_tables(tables, strata):
    rng = np.random.default_rng(strata)
    for _ in range(tables):
        counts = rng.poisson([0.8, 0.2, 2, 0.2, 1.5], (strata, 5)) + np.array([0, 0, 1, 0, 0])
        labels, fractions = rng.permutation(strata), rng.choice([0.1, 0.2, 0.3], strata)
        oversampled = rng.choice([0, strata // 2])
        yield CaptureTable(
            tuple(
                Stratum(Cells(*cells), {"site": str(label)}, (), fraction, label < oversampled)
                for cells, label, fraction in zip(counts.tolist(), labels, fractions, strict=True)
            )
        )


def test_a_hospital_with_no_result_joins_the_one_sampled_most_like_it():
    found = result("five-cell-fpc1", *HOSPITALS, UNREVIEWED)
    assert (found.estimate, *found.interval) == pytest.approx(
        (162.7214, 129.279, 206.393), abs=1e-3
    )
    assert find_merging(table(*HOSPITALS, UNREVIEWED)) == Merging((("D", "B"),), ("D",))


def test_members_drawn_without_a_result_count_towards_the_fraction():
    strata = table(*HOSPITALS, UNREVIEWED).strata
    drawn = (
        replace(one, sampling_fraction=count / one.cells.size)
        for one, count in zip(strata, (64, 79, 57, 10), strict=True)
    )
    assert find_merging(CaptureTable(tuple(drawn))).merged == (("C", "D"),)


def test_stratum_of_the_unsignalled_does_not_take_the_rate_of_the_signalled():
    strata = (
        Stratum(Cells(19, 0, 0, 1, 380), {"site": "A"}, (), 0.05),
        Stratum(Cells(0, 0, 0, 0, 20), {"site": "B"}, (), 0.1),
        Stratum(Cells(4, 0, 0, 6, 10, 0, 0, 0, 0, 6, 4, 10), {"site": "C"}, (), 0.5, True),
    )
    found = estimate_table(CaptureTable(strata), estimators=["signal-adjusted", "five-cell-fpc1"])
    assert [one.estimate for one in found] == pytest.approx([420 * 1 / 20 + 20 * 6 / 10] * 2)


def test_nothing_is_merged_while_every_pool_has_a_result():
    thin = table(*HOSPITALS, (1, 1, 1, 0, 17), (0, 1, 4, 0, 0))
    assert (merge_strata(thin), find_merging(thin)) == (thin, None)


def test_with_no_result_in_any_pool_there_is_still_no_estimate():
    assert result("five-cell-fpc1", UNREVIEWED, UNREVIEWED).estimate is None
    assert find_merging(table(UNREVIEWED, UNREVIEWED)) is None


def test_every_estimator_sees_the_merged_table():
    a, _, c = HOSPITALS
    found = estimate_table(table(*HOSPITALS, UNREVIEWED))
    by_hand = estimate_table(table(a, (70, 4, 26, 6, 414), c))
    assert [one.estimate for one in found] == pytest.approx([one.estimate for one in by_hand])


def test_merged_strata_add_their_histories():
    def stratum(label, cells, *histories):
        return Stratum(cells, {"site": label}, tuple(History((False,), *h) for h in histories))

    one = stratum("A", Cells(0, 0, 0, 0, 9), ("unsampled", 9))
    other = stratum("B", Cells(2, 0, 0, 0, 8), ("unsampled", 8), ("negative", 2))
    assert merge_strata(CaptureTable((one, other), ("lab",))).strata == (
        stratum("A + B", Cells(2, 0, 0, 0, 17), ("unsampled", 17), ("negative", 2)),
    )


@pytest.mark.parametrize("strata", [2, 3, 12])
def test_merging_agrees_with_the_manuals_steps_one_table_or_many_at_a_time(strata):
    tables = list(sparse_tables(150, strata))
    expected = []
    for one in tables:
        sets = merged_by_hand(one.strata)
        labels = sorted(" + ".join(stratum.label for stratum in some) for some in sets)
        assert sorted(stratum.label for stratum in merge_strata(one).strata) == labels
        expected.append(
            sorted([*vars(Cells.total(s.cells for s in some)).values()] for some in sets)
        )
    pieces = merge_tables(Tables.of(*tables))
    found = [sorted(one) for piece in pieces for one in piece.counts.tolist()]
    assert sorted(found) == sorted(expected)
