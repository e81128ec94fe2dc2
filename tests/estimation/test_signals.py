"""`signal-adjusted`, against worked values from an independent implementation."""

import math

import pytest

from surveil import CaptureTable, Cells, Stratum, SurveilError, estimate_table, parse_cells
from tests.estimation.tables import CRISP, CRISP_CELLS, result, table


def cells(recorded, signalled, rest):
    """Each class is its members, those reviewed, and the cases among them."""
    (negative, positive, unsampled), others = (
        (reviewed - cases, cases, members - reviewed)
        for members, reviewed, cases in (signalled, rest)
    )
    return Cells(
        negative + others[0],
        0,
        recorded,
        positive + others[1],
        unsampled + others[2],
        signalled_positive=positive,
        signalled_negative=negative,
        signalled_unsampled=unsampled,
    )


def headline(*strata):
    rows = tuple(Stratum(one, {"site": str(number)}) for number, one in enumerate(strata))
    return estimate_table(CaptureTable(rows, signals=("claims",)))[0]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        (cells(64, (120, 24, 15), (845, 164, 4)), (159.6098, 134.324, 190.258)),
        (cells(64, (120, 24, 19), (845, 164, 0)), (159.0, 138.384, 179.632)),
        (cells(0, (83, 17, 14), (946, 183, 17)), (156.2327, 120.978, 198.133)),
    ],
)
def test_worked_values(counts, expected):
    found = headline(counts)
    assert found.estimator == "signal-adjusted"
    assert (found.estimate, *found.interval) == pytest.approx(expected, abs=1e-3)


def test_the_variance_is_the_sum_of_the_two_pools():
    variance = 120 * 96 * (15 / 24) * (9 / 24) / 23 + 845 * 681 * (4 / 164) * (160 / 164) / 163
    assert headline(cells(64, (120, 24, 15), (845, 164, 4))).se == pytest.approx(
        math.sqrt(variance)
    )


def test_signals_that_all_proved_true_leave_doubt_below_only():
    found = headline(cells(10, (100, 20, 20), (50, 50, 3)))
    assert found.estimate == 113
    assert found.interval == pytest.approx((13 + 100 * 0.025 ** (1 / 25), 113))


def test_unreviewed_signals_count_by_half_and_may_be_none_or_all():
    found = headline(cells(10, (6, 0, 0), (50, 50, 3)), cells(0, (2, 0, 0), (9, 9, 0)))
    assert (found.estimate, found.interval) == (17, (13, 21))
    assert "no result for any signalled member" in found.notes[0]


def test_with_none_of_the_rest_reviewed_there_is_no_estimate():
    found = headline(cells(10, (60, 20, 10), (500, 0, 0)))
    assert found.estimate is None
    assert "neither flagged nor signalled" in found.notes[0]


def test_each_class_is_merged_by_its_own_results():
    found = headline(
        cells(0, (30, 10, 9), (70, 20, 1)),
        cells(0, (10, 0, 0), (190, 10, 1)),
        cells(0, (20, 4, 1), (180, 16, 0)),
    )
    assert found.estimate == pytest.approx(30 * 9 / 10 + (10 + 20) / 4 + 70 / 20 + 190 / 10)


def test_a_declared_signal_stream_sets_the_headline_even_if_it_signals_nobody():
    assert headline(Cells(*CRISP)).estimator == "signal-adjusted"
    typed = parse_cells(f"{CRISP_CELLS},signalled_positive=0")
    assert [one.estimator for one in estimate_table(typed)[:2]] == [
        "signal-adjusted",
        "five-cell-fpc1",
    ]


def test_signals_change_no_other_estimator():
    signalled = table(CRISP, signalled_positive=15, signalled_negative=9, signalled_unsampled=96)
    assert estimate_table(signalled)[1:] == estimate_table(table(CRISP))


@pytest.mark.parametrize(
    "finer",
    [
        {"signalled_positive": 20},
        {"signalled_unsampled": 778},
        {"signalled_negative": 100, "discordant": 70},
    ],
)
def test_more_signalled_members_than_their_cell_holds_are_refused(finer):
    with pytest.raises(SurveilError, match="is part of"):
        result("signal-adjusted", CRISP, **finer)


def test_two_source_estimators_are_not_shown_where_streams_only_signal():
    only_signals = CaptureTable((Stratum(cells(0, (83, 17, 14), (946, 183, 17))),))
    shown = {one.estimator for one in estimate_table(only_signals)}
    assert "rs" in shown
    assert not shown & {"chapman", "lincoln-petersen"}


def test_stratum_of_the_signalled_with_no_result_has_no_estimate():
    assert headline(cells(0, (49, 0, 0), (0, 0, 0))).estimate is None


def test_two_source_estimators_are_not_shown_where_the_signalled_were_oversampled():
    signalled = Cells(
        20, 0, 0, 30, 150, signalled_positive=30, signalled_negative=20, signalled_unsampled=150
    )
    strata = (
        Stratum(Cells(169, 12, 52, 4, 777), {"at draw": "not signalled"}),
        Stratum(signalled, {"at draw": "signalled"}, oversampled=True),
    )
    shown = {
        result.estimator for result in estimate_table(CaptureTable(strata, signals=("claims",)))
    }
    assert "signal-adjusted" in shown
    assert not shown & {"chapman", "lincoln-petersen"}
