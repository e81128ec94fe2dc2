import math

import numpy as np
import pytest

from surveil.common.errors import SurveilError
from surveil.estimation.estimate import estimate_table
from tests.estimation.tables import BUILT_IN, CRISP, HOSPITALS, result, table


def default_names(capture_table):
    return {one.estimator for one in estimate_table(capture_table)} & set(BUILT_IN)


def test_no_missed_case_in_the_anchor_still_leaves_doubt():
    found = result("five-cell-fpc1", (20, 0, 3, 0, 227))
    assert (found.estimate, found.se) == pytest.approx((3, 8.2818), abs=1e-4)
    assert found.intervals["credible"] == pytest.approx((3, 32.26), abs=0.005)
    assert found.intervals["exact"] == (3, 42)


def test_no_negative_in_the_anchor_mirrors_no_missed_case():
    found = result("five-cell-fpc1", (0, 0, 3, 20, 227))
    assert (found.estimate, found.se) == pytest.approx((250, 8.2818), abs=1e-4)
    assert found.interval[1] == 250


def test_an_empty_cell_smooths_the_unadjusted_variance():
    shares = (np.array([20, 0, 3, 2, 225]) + 0.5) / 252.5
    p15, _, _, p6, p37 = shares
    m = p15 + p6
    d = np.array([-p6 * p37 / m**2, 1, 1, 1 + p37 * p15 / m**2, p6 / m])
    sigma = (np.diag(shares) - np.outer(shares, shares)) / 250
    found = result("five-cell-unadjusted", (20, 0, 3, 2, 225))
    assert found.se == pytest.approx(250 * math.sqrt(d @ sigma @ d))
    assert found.estimate == pytest.approx(3 + 247 * 2 / 22)


@pytest.mark.parametrize("name", ["five-cell-fpc1", "five-cell-fpc2"])
def test_one_sampled_member_of_the_pool_takes_the_unadjusted_variance(name):
    cells = (1, 4, 10, 0, 85)
    assert result(name, cells).se == result("five-cell-unadjusted", cells).se > 0


@pytest.mark.parametrize("cells", [(80, 5, 7, 8, 0), (1, 5, 15, 0, 0), (0, 5, 15, 0, 0)])
def test_a_fully_reviewed_pool_makes_the_count_known(cells):
    found = result("five-cell-fpc1", cells)
    assert (found.estimate, found.se, found.notes) == (20, 0, ())
    assert set(found.intervals.values()) == {(20, 20)}


def test_an_unsampled_pool_gives_the_reason_and_the_feasible_range():
    found = result("five-cell-fpc1", (0, 4, 10, 0, 86))
    assert (found.estimate, found.se, found.intervals, found.failed) == (None, None, {}, False)
    assert "no result for any member whom the streams did not flag" in found.notes[0]
    assert "between 14 and 100" in found.notes[1]


def test_unmerged_a_stratum_with_no_estimate_is_named_and_leaves_no_total():
    found = estimate_table(table(CRISP, (0, 1, 2, 0, 30), CRISP), merge=False)[0]
    assert found.estimate is None
    assert found.notes[0].startswith('Stratum "B":')


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_stratum_without_members_changes_nothing(name):
    assert result(name, (0, 0, 0, 0, 0), CRISP) == result(name, CRISP)


@pytest.mark.parametrize("name", ["rs", "rs-unadjusted", "chapman", "four-cell"])
def test_no_anchor_results_give_no_estimate(name):
    assert result(name, (0, 0, 10, 0, 90)).estimate is None


def test_lincoln_petersen_has_no_estimate_without_overlap():
    assert result("lincoln-petersen", (20, 0, 3, 2, 225)).estimate is None


def test_an_estimate_below_the_known_cases_is_kept_with_a_note():
    found = result("rs", (20, 0, 3, 0, 227))
    assert (found.estimate, found.interval[0], found.missed) == (0, 3, None)
    assert "below the number of cases already known" in found.notes[0]


def test_an_all_positive_anchor_opens_the_interval_to_the_feasible_end():
    found = result("rs", (0, 5, 10, 5, 80))
    assert found.interval[1] == 100
    assert found.se == pytest.approx(100 * math.sqrt(0.95 * 0.05 / 10))


def test_an_interval_with_no_width_is_not_passed_off_as_certainty():
    assert "not certain" in result("four-cell", (20, 1, 3, 0, 227)).notes[0]


def test_a_cohort_with_no_cases_has_no_completeness():
    found = result("five-cell-fpc1", (40, 0, 0, 0, 160))
    assert (found.estimate, found.missed.value, found.completeness) == (0, 0, None)


def test_false_flags_let_the_interval_go_below_the_recorded_cases():
    found = result("ppv-adjusted", (100, 1, 90, 1, 800), discordant=9)
    assert 2 <= found.interval[0] < found.estimate < 91
    assert (found.missed, found.completeness) == (None, None)


def test_ppv_adjusted_says_so_when_it_had_nothing_to_adjust():
    assert "`discordant`" in result("ppv-adjusted", CRISP).notes[0]


def test_a_case_with_a_final_negative_record_is_counted_and_warned_of():
    found = result("seven-cell", (39, 5, 46, 7, 404), n1=6, n3=100, false_negatives=1)
    assert found.estimate == pytest.approx(103.7692 + 1, abs=1e-4)
    assert "cannot all be final" in found.notes[0]


def test_special_estimators_are_shown_only_where_they_apply():
    plain = default_names(table(CRISP))
    assert plain == set(BUILT_IN) - {"ppv-adjusted", "seven-cell", "signal-adjusted"}
    assert default_names(table(CRISP, discordant=3)) - plain == {"ppv-adjusted"}
    assert default_names(table(CRISP, n3=100)) - plain == {"seven-cell"}


def test_the_headline_comes_first_unless_others_are_named():
    assert estimate_table(table(*HOSPITALS))[0].estimator == "five-cell-fpc1"
    named = estimate_table(table(CRISP), estimators=["rs", "chapman", "rs"])
    assert [one.estimator for one in named] == ["rs", "chapman"]


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, math.nan])
def test_an_impossible_level_is_refused(level):
    with pytest.raises(SurveilError, match="between 0 and 1"):
        estimate_table(table(CRISP), level=level)


@pytest.mark.parametrize(
    "impossible",
    [
        table((169, -1, 52, 19, 777)),
        table((169, 1.5, 52, 19, 777)),
        table((169, 12, 52, 19, 10**30)),
        table(CRISP, discordant=100, n1=70),
        table(CRISP, n3=778),
        table(CRISP, false_negatives=20),
    ],
)
def test_an_impossible_table_is_refused(impossible):
    with pytest.raises(SurveilError, match="impossible"):
        estimate_table(impossible)
