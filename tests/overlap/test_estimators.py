from itertools import combinations, product
from math import exp, lgamma, log, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from surveil import estimate_table
from surveil.testing import check_estimator
from surveil_estimators.model_average import _graphs
from tests.estimation.tables import CRISP, result
from tests.overlap.studies import DIABETES, HEPATITIS, lists_table, patterns

NAMES = ("chao", "sample-coverage", "model-average")


def estimate(name, counts, size=None):
    return estimate_table(lists_table(counts, size), estimators=[name])[0]


@pytest.mark.parametrize("name", NAMES)
def test_they_conform(name):
    check_estimator(name, tables=[lists_table(HEPATITIS)])


@pytest.mark.parametrize(
    ("name", "counts", "cases"),
    [
        ("chao", HEPATITIS, 479.15),
        ("chao", DIABETES, 2514.05),
        ("sample-coverage", HEPATITIS, 507.77),
        ("sample-coverage", DIABETES, 2609.03),
    ],
)
def test_published_estimates(name, counts, cases):
    assert estimate(name, counts).estimate == pytest.approx(cases, abs=0.005)


def test_chao_has_rcaptures_standard_error_and_limits_on_the_log_scale():
    found = estimate("chao", HEPATITIS)
    assert found.se == pytest.approx(43.69, abs=0.005)
    factor = exp(1.959964 * sqrt(log(1 + (43.69 / 208.15) ** 2)))
    assert found.interval == pytest.approx((271 + 208.15 / factor, 271 + 208.15 * factor), abs=0.02)


@pytest.mark.parametrize(
    ("counts", "figures"), [(HEPATITIS, (402, 354, 630)), (DIABETES, (2471, 2376, 2589))]
)
def test_published_model_averages(counts, figures):
    found = estimate("model-average", counts)
    assert (found.estimate, *found.interval) == figures


def test_sample_coverage_says_when_it_takes_one_step():
    assert "one-step" in estimate("sample-coverage", HEPATITIS).notes[0]
    assert not estimate("sample-coverage", DIABETES).notes


@pytest.mark.slow
def test_bootstrap_error_is_the_spread_of_repeated_studies():
    chances = [np.prod(np.where(one, 0.45, 0.55)) for one in product((0, 1), repeat=3)]
    studies = np.random.default_rng(5).multinomial(2000, chances, 150)[:, 1:].tolist()
    found = [estimate("sample-coverage", counts) for counts in studies]
    spread = np.std([one.estimate for one in found])
    assert np.mean([one.se for one in found]) == pytest.approx(spread, rel=0.15)


def test_the_graphs_are_the_chordal_ones_but_the_complete_one():
    # OEIS A058862 counts the labelled chordal graphs: 8, 61 and 822.
    assert [len(_graphs(lists)) for lists in (3, 4, 5)] == [7, 60, 821]


def naive_model_average(counts, most):
    """Three lists' seven graphs written out, and every total weighed."""
    graphs = [([(0,), (1,), (2,)], [])]
    for pair in combinations(range(3), 2):
        (other,) = {0, 1, 2} - {*pair}
        graphs += [([pair, (other,)], []), ([(one, other) for one in pair], [(other,)])]
    recorded = sum(counts)

    def term(lists, total):
        cells = dict.fromkeys(product((0, 1), repeat=len(lists)), 0)
        every = zip([(0, 0, 0), *patterns(counts)], [total - recorded, *counts], strict=True)
        for pattern, count in every:
            cells[tuple(pattern[one] for one in lists)] += count
        prior = 1 / len(cells)
        return sum(lgamma(prior + n) - lgamma(prior) for n in cells.values()) - lgamma(1 + total)

    totals = range(recorded, most + 1)
    logs = np.array(
        [
            [
                lgamma(total + 1) - lgamma(total - recorded + 1) - log(total)
                + sum(term(one, total) for one in cliques)
                - sum(term(one, total) for one in separators)
                for cliques, separators in graphs
            ]
            for total in totals
        ]
    )  # fmt: skip
    reached = np.exp(logs - logs.max()).sum(axis=1).cumsum()
    return [totals[np.searchsorted(reached, share * reached[-1])] for share in (0.5, 0.025, 0.975)]


@pytest.mark.parametrize(
    ("counts", "size", "within"),
    [
        (HEPATITIS, 450, 0),
        ((9, 7, 0, 8, 1, 0, 0), 300, 0),
        pytest.param((400, 350, 40, 380, 50, 45, 6), 6000, 1, marks=pytest.mark.slow),
    ],
)
def test_model_average_is_the_sum_over_every_total_up_to_the_cohorts_size(counts, size, within):
    found = estimate("model-average", counts, size)
    assert [found.estimate, *found.interval] == pytest.approx(
        naive_model_average(counts, size), abs=within
    )


def test_model_average_says_when_its_bound_is_what_limits_it():
    assert "hardly limit" in estimate("model-average", (9, 7, 0, 8, 1, 0, 0)).notes[0]
    assert not estimate("model-average", HEPATITIS).notes


@pytest.mark.parametrize("name", NAMES)
def test_a_stream_with_no_case_is_no_list(name):
    padded = estimate(name, HEPATITIS + (0,) * 8)
    assert padded == estimate(name, HEPATITIS)


@pytest.mark.parametrize("name", NAMES)
def test_cells_alone_get_a_reason(name):
    assert "trusted streams with cases" in result(name, CRISP).notes[0]


@settings(max_examples=60)
@given(
    st.integers(2, 4).flatmap(
        lambda lists: st.lists(
            st.sampled_from([0, 0, 0, 1, 2, 9, 400]), min_size=2**lists - 1, max_size=2**lists - 1
        )
    ),
    st.sampled_from([None, 1, 10_000]),
)
def test_sparse_lists_get_a_number_or_a_reason(counts, spare):
    size = spare and sum(counts) + spare
    with np.errstate(invalid="raise", divide="raise", over="raise"):
        results = estimate_table(lists_table(counts, size), estimators=NAMES)
    for found in results:
        assert found.notes if found.estimate is None else found.estimate > 0
        for lower, upper in found.intervals.values():
            assert sum(counts) <= lower <= upper <= (size or 10**10)
