"""The fit, the levels and the allocation of a draw by risk, against naive references."""

from math import sqrt

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from surveil import SurveilError
from surveil.sampling.allocation import allocate_by_risk
from surveil.sampling.risk_fit import fit_risk
from surveil.sampling.risk_levels import chart_weights, cut_into_levels, stratify
from surveil.sampling.risk_roster import as_predictor

SIZE = 800
NOBODY = np.zeros(SIZE, bool)


def naive_log_odds(columns, flagged):
    """A dense, standardised design, given to a general minimiser."""
    design = []
    for values in columns:
        known = [value for value in values if value is not None]
        if isinstance(known[0], str):
            design += [[value == label for value in values] for label in set(values)]
        else:
            design.append([np.mean(known) if value is None else value for value in values])
            design.append([value is None for value in values])
    x = np.array([column for column in design if len(set(column)) > 1], float).T
    x = np.column_stack([np.ones(len(x)), (x - x.mean(axis=0)) / x.std(axis=0)])

    def loss(b):
        value = np.logaddexp(0, x @ b).sum() - (x @ b)[flagged].sum() + b[1:] @ b[1:] / 2
        return value, x.T @ (expit(x @ b) - flagged) + np.r_[0, b[1:]]

    return x @ minimize(loss, np.zeros(x.shape[1]), jac=True, tol=1e-9).x


def make_columns(seed):
    random = np.random.default_rng(seed)
    stage, site = random.integers(4, size=SIZE), random.integers(3, size=SIZE)
    age, score = random.integers(30, 90, SIZE), random.normal(size=SIZE)
    flagged = random.random(SIZE) < expit(-3 + 0.7 * stage + score)
    columns = [
        [["I", "II", "III", None][n] for n in stage],
        ["ABC"[n] for n in site],
        age.tolist(),
        [None if n % 9 == 0 else value for n, value in enumerate(score.tolist())],
    ]
    return columns, flagged


@pytest.mark.parametrize("seed", range(3))
def test_fit_is_that_of_a_naive_ridge_regression(seed):
    columns, flagged = make_columns(seed)
    fit = fit_risk([*map(pl.Series, columns)], flagged)
    assert fit.log_odds == pytest.approx(naive_log_odds(columns, flagged), abs=1e-3)


def test_separating_repeated_and_constant_columns_give_the_reference_fit():
    (stage, *_), flagged = make_columns(0)
    copy = ["yes" if flag and n % 2 else "no" for n, flag in enumerate(flagged)]
    columns = [stage, stage, copy, ["same"] * SIZE, [5] * SIZE]
    fit = fit_risk([*map(pl.Series, columns)], flagged)
    assert fit.log_odds == pytest.approx(naive_log_odds(columns, flagged), abs=1e-3)


def test_huge_numbers_fit_as_small_ones_do():
    (*_, age, _), flagged = make_columns(0)
    fits = [fit_risk([pl.Series(np.array(age) * scale)], flagged) for scale in (1.0, 1e300)]
    assert fits[0].log_odds == pytest.approx(fits[1].log_odds)


def test_labels_too_rare_to_learn_from_share_one_indicator():
    _, flagged = make_columns(0)
    labels = [f"rare {n // 2}" if n < 600 else "common" for n in range(SIZE)]
    expected = naive_log_odds([[label[:4] for label in labels]], flagged)
    assert fit_risk([pl.Series(labels)], flagged).log_odds == pytest.approx(expected, abs=1e-3)


def test_strata_do_not_depend_on_the_order_of_rows_or_columns():
    columns, flagged = make_columns(1)
    order = np.random.default_rng(0).permutation(SIZE)
    first = stratify([*map(pl.Series, columns)], flagged, NOBODY)
    again = stratify([pl.Series(each)[order] for each in columns[::-1]], flagged[order], NOBODY)
    assert (again.stratum == first.stratum[order]).all()
    assert (again.risks == first.risks).all()


def test_levels_rise_with_risk_and_have_the_same_sum_of_root_risk():
    log_odds = np.random.default_rng(0).normal(-3, 1.5, 5000)
    level = cut_into_levels(log_odds)
    assert (np.diff(level[np.argsort(log_odds)]) >= 0).all()
    sums = np.bincount(level, np.sqrt(expit(log_odds)))
    assert sums / sums.sum() == pytest.approx([0.25] * 4, abs=0.002)


def test_equal_risks_stay_together():
    assert cut_into_levels(np.array([-1.0, -3, -1, -3, -3, -3])).tolist() == [1, 0, 1, 0, 0, 0]
    assert cut_into_levels(np.full(9, -2.0)).tolist() == [0] * 9


def test_signals_are_learnt_from_only_when_flags_are_few():
    score = np.arange(SIZE) % 100
    signalled, low = (score >= 90) & (np.arange(SIZE) < 700), np.flatnonzero(score < 10)
    for flags, rises in ((29, True), (30, False)):
        flagged = np.isin(np.arange(SIZE), low[:flags])
        log_odds = stratify([pl.Series(score)], flagged, signalled).fit.log_odds
        assert (log_odds[99] > log_odds[0]) == rises


def test_too_few_flags_and_a_column_that_copies_them_are_refused():
    number = np.arange(SIZE)
    with pytest.raises(SurveilError, match="only 29 members"):
        stratify([pl.Series(number % 7)], number < 20, number >= SIZE - 9)
    with pytest.raises(SurveilError, match="tell exactly which members are flagged"):
        stratify([pl.Series(number)], number < 50, NOBODY)


def test_roster_that_is_all_flagged_is_one_stratum():
    strata = stratify([pl.Series(np.arange(SIZE))], ~NOBODY, NOBODY)
    assert strata.members.tolist() == [SIZE, 0, 0, 0, 0, 0]
    assert chart_weights(strata.members, strata.risks)[0] > 0


def test_charts_follow_the_planning_rates():
    members, risks = [300, 100, 4000, 1000, 0, 0], [0.4, 0.3, 0.01, 0.21, 0, 0]
    overall, mean = 0.4 * (300 + 50) / 5000, 0.05
    odds = [overall / (1 - overall) * (0.1 + 0.9 * risk / mean) for risk in risks[2:]]
    rates = [0.04, 0.5, *(each / (1 + each) for each in odds)]
    expected = [size * sqrt(q * (1 - q)) for size, q in zip(members, rates, strict=True)]
    assert chart_weights(np.array(members), np.array(risks)) == pytest.approx(expected)


@pytest.mark.parametrize(("size", "least"), [(600, 10), (100, 5), (20, 2)])
def test_no_stratum_gets_very_few_charts(size, least):
    assert allocate_by_risk(size, [1e-6, 1, 1], [50, 3, 900])[0] == least


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1.5", None, "-2e1"], [1.5, None, -20]),
        (["0,25", "3"], [0.25, 3]),
        (["1970-01-03", "1970-01-01 10:30"], [2, 0]),
        ([*map(str, range(9)), "unknown"], [*range(9), None]),
        (["1", "2A", "3"], ["1", "2A", "3"]),
    ],
)
def test_column_is_read_as_numbers_if_nearly_all_its_values_are(texts, expected):
    assert as_predictor(pl.Series(texts), has_labels=True).to_list() == expected
