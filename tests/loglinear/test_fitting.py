from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize, minimize_scalar
from scipy.special import log_softmax
from scipy.stats import chi2, multinomial

from tests.loglinear.studies import DIABETES, HIV, PAIRS


def counts(seen):
    return np.array([0, *seen], dtype=float)


# As R's glm and Rcapture give them, to the digits shown.
@pytest.mark.parametrize(
    ("seen", "terms", "digits", "expected"),
    [
        (HIV, [(0, 1)], 1, (12318.5, 1188.7, 7.614)),
        (HIV, PAIRS, 1, (23443.5, 9594.9, 3.037)),
        (DIABETES, set(PAIRS) - {(0, 3)}, 0, (2771, 145, 7.62)),
        (DIABETES, [(0, 2), (1, 3), (2, 3)], 0, (2472, 53, 21.97)),
    ],
)
def test_published_studies_are_reproduced(fitting, seen, terms, digits, expected):
    fit = fitting.fit(counts(seen), terms)
    total, se = round(sum(seen) + fit.missing, digits), round(fit.se, digits)
    assert (total, se, round(fit.deviance, digits + 2)) == expected


@pytest.mark.parametrize("seen", [HIV, DIABETES])
def test_search_finds_the_least_aic_of_all_pairwise_models(fitting, seen):
    models = [terms for size in range(7) for terms in combinations(PAIRS, size)]
    best = min(models, key=lambda m: fitting.fit(counts(seen), m).deviance + 2 * len(m))
    assert fitting.choose(counts(seen), PAIRS).terms == set(best)


def test_profile_limits_are_where_the_likelihood_ratio_test_rejects(fitting):
    design = np.array([[a, b, c, d, a * b] for a, b, c, d in product((0, 1), repeat=4)])

    def deviance(total):
        full = np.array([round(total) - sum(HIV), *HIV])

        def loss(effects):
            shares = log_softmax(design @ effects)
            return -full @ shares, design.T @ (full.sum() * np.exp(shares) - full)

        effects = minimize(loss, np.zeros(5), jac=True).x
        return -2 * multinomial.logpmf(full, full.sum(), np.exp(log_softmax(design @ effects)))

    least = minimize_scalar(deviance, bounds=(10_000, 15_000), options={"xatol": 1}).fun
    for limit in fitting.profile_interval(fitting.fit(counts(HIV), [(0, 1)]), 0.9, 1e6):
        assert deviance(limit) - least == pytest.approx(chi2.ppf(0.9, 1), abs=0.005)


def test_upper_limit_stops_at_the_most_cases_there_can_be(fitting):
    assert fitting.profile_interval(fitting.fit(counts(HIV), [(0, 1)]), 0.95, 13_000)[1] == 13_000


@pytest.mark.parametrize(
    "seen",
    [[19, 30, 5, 22, 7, 0, 0], [19, 0, 0, 22, 7, 30, 5]],
    ids=["never overlap", "one inside the other"],
)
def test_infinite_interaction_between_two_lists_still_fixes_the_total(fitting, seen):
    fit = fitting.choose(counts(seen), [(0, 1)])
    assert fit.terms == {(0, 1)}
    # The two then act as one list, which gives the Lincoln-Petersen estimate and variance.
    assert fit.missing == pytest.approx(52 * 19 / 12)
    assert fit.se**2 == pytest.approx(64 * 31 * 52 * 19 / 12**3)


@pytest.mark.parametrize(
    ("seen", "terms"),
    [
        ([19, 52, 0], []),
        ([0, 52, 12], []),
        ([19, 52, 12], [(0, 1)]),
        ([9, 8, 7, 6, 5, 4, 3], [(0, 1, 2)]),
        ([9, 8, 7, 6, 5, 4, 0], [(0, 1), (0, 2), (1, 2)]),
    ],
    ids=["infinite", "zero", "too many terms", "highest term", "zero with all pairs"],
)
def test_unidentified_model_predicts_nothing(fitting, seen, terms):
    assert fitting.fit(counts(seen), terms).missing is None


@settings(max_examples=60)
@given(st.lists(st.sampled_from([0, 0, 1, 3, 40, 10**6]), min_size=15, max_size=15).filter(any))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_lopsided_counts_give_an_ordered_interval_or_nothing(fitting, seen):
    fit = fitting.choose(counts(seen), PAIRS[:3])
    assert fit.deviance >= 0
    if fit.missing is not None:
        lower, upper = fitting.profile_interval(fit, 0.95, 1e8)
        assert sum(seen) <= lower <= sum(seen) + fit.missing <= upper < np.inf
