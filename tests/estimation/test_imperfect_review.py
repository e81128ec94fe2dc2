import numpy as np
import pytest

from surveil import SurveilError, estimate_table
from surveil.estimation.batch import batch_of
from surveil.estimation.discovery import find_plugin
from surveil.estimation.table import CELL_NAMES
from surveil.estimation.totals import estimate_totals
from surveil.plugin import Settings
from surveil.testing import check_estimator
from tests.estimation.tables import CRISP, HOSPITALS, result, table

NAME = "imperfect-review"


def review(sensitivity, specificity):
    return {"sensitivity": sensitivity, "specificity": specificity}


def corrected(counts, *accuracy):
    return estimate_table(counts, estimators=[NAME], options={NAME: review(*accuracy)})[0]


@pytest.mark.parametrize("accuracy", [(1, 1), (0.9, 0.98)])
def test_it_conforms(accuracy):
    check_estimator(NAME, options=review(*accuracy))


@pytest.mark.parametrize(
    ("accuracy", "cases", "se"),
    [
        ((1, 1), 152.400, 20.351),
        ((0.9, 1), 169.333, 23.025),
        ((1, 0.98), 134.510, 21.202),
        ((0.9, 0.99), 159.674, 23.493),
    ],
)
def test_crisp_moves_with_the_reviews_accuracy(accuracy, cases, se):
    found = corrected(table(CRISP, discordant=3), *accuracy)
    assert (found.estimate, found.se) == pytest.approx((cases, se), abs=0.0005)


def test_one_pool_gives_what_ge_et_al_publish():
    found = corrected(table((176, 0, 0, 24, 800)), 0.9, 0.95)
    assert (found.estimate, found.se) == pytest.approx((82.3529, 25.6547), abs=0.00005)


def test_strata_add_up():
    parts = [corrected(table(one, discordant=1), 0.9, 0.99) for one in HOSPITALS]
    total = corrected(table(*HOSPITALS, discordant=1), 0.9, 0.99)
    assert total.estimate == pytest.approx(sum(part.estimate for part in parts))
    assert total.se**2 == pytest.approx(sum(part.se**2 for part in parts))


def test_stratum_with_no_reviewed_flag_is_merged():
    found = corrected(table((40, 4, 12, 2, 160), (40, 0, 6, 2, 160)), 1, 1)
    assert found.estimate == pytest.approx(22 + 2 * 202 * 2 / 42)


def test_feasible_range_is_the_whole_cohort():
    few = corrected(table((90, 0, 0, 10, 0)), 1, 0.9)
    assert (few.estimate, few.interval[0]) == pytest.approx((0, 0))
    many = corrected(table((10, 0, 0, 90, 0)), 0.9, 1)
    assert (many.estimate, many.interval[1]) == pytest.approx((100, 100))
    assert not few.notes + many.notes


def test_accuracy_that_the_results_contradict_is_noted():
    assert "fewer positives" in " ".join(corrected(table((990, 0, 0, 10, 9000)), 1, 0.9).notes)


def test_it_runs_only_when_named_or_given_an_option():
    def names(**options):
        return [one.estimator for one in estimate_table(table(CRISP), options={NAME: options})]

    assert NAME not in names()
    assert NAME in names(specificity=0.98)
    assert NAME in names(specificity=1)


@pytest.mark.parametrize(
    ("accuracy", "reason"),
    [((0.5, 0.5), "chance"), ((0.7, 0.3), "chance"), ((90, 1), "0.98"), ((1, 0), "above 0")],
)
def test_impossible_accuracy_is_refused(accuracy, reason):
    with pytest.raises(SurveilError, match=reason):
        corrected(table(CRISP), *accuracy)


def test_ppv_adjusted_gives_what_ge_et_al_publish():
    found = result("ppv-adjusted", (169, 14, 66, 17, 763), discordant=3)
    assert round(found.estimate, 1) == 156.2


def test_seven_cell_has_its_own_error_on_the_example_of_lyles_et_al():
    found = result("seven-cell", (6 + 33, 5, 46, 6, 100 + 304), n1=6, n3=100)
    assert round(found.se, 1) == 18.9


def coverage(strata, accuracy, replicates=1500):
    """Strata are (members, cases, charts). Streams flag 45% of cases and 0.5% of the others."""
    random, (sensitivity, specificity) = np.random.default_rng(7), accuracy
    counts = np.zeros((replicates, len(strata), len(CELL_NAMES)), np.int64)
    for place, (members, cases, charts) in enumerate(strata):
        true, false = (
            random.binomial(n, p, replicates) for n, p in ((cases, 0.45), (members - cases, 0.005))
        )
        kinds = np.stack([true, false, cases - true, members - cases - false])
        drawn, left = np.zeros_like(kinds), np.full(replicates, charts)
        for kind in range(4):
            drawn[kind] = random.hypergeometric(kinds[kind], kinds[kind + 1 :].sum(axis=0), left)
            left = left - drawn[kind]
        positive = random.binomial(drawn, np.array([[sensitivity], [1 - specificity]] * 2))
        cells = {
            "n15": (drawn - positive).sum(axis=0),
            "discordant": (drawn - positive)[:2].sum(axis=0),
            "n2": positive[:2].sum(axis=0),
            "n6": positive[2:].sum(axis=0),
            "n4": (kinds - drawn)[:2].sum(axis=0),
            "n37": (kinds - drawn)[2:].sum(axis=0),
        }
        for name, count in cells.items():
            counts[:, place, CELL_NAMES.index(name)] = count
    batch = batch_of(counts, np.argsort(np.argsort([n / size for size, _, n in strata])))
    totals = estimate_totals(find_plugin(NAME), batch, (), Settings(0.95, review(*accuracy)))
    (lower, upper), truth = totals.intervals["mover"], sum(cases for _, cases, _ in strata)
    return ((lower <= truth) & (truth <= upper))[~np.isnan(lower)].mean()


DESIGNS = {
    "CRISP": [(1029, 156, 200)],
    "small": [(250, 40, 50)],
    "rare": [(20_000, 200, 600)],
    "common": [(2000, 1600, 150)],
    "most reviewed": [(500, 60, 400)],
    "all reviewed": [(1000, 150, 1000)],
    "three hospitals": [(300, 50, 64), (500, 70, 79), (229, 36, 57)],
    "equal allocation": [(150 * n * n, 12 * n * n + 4 * n, 40) for n in range(1, 13)],
    "sixty counties": [(100 + 20 * n, 10 + 3 * n, 3 + n // 4) for n in range(60)],
}


@pytest.mark.parametrize("accuracy", [(1, 1), (0.9, 1), (1, 0.98), (0.8, 0.95)])
@pytest.mark.parametrize("design", DESIGNS)
def test_interval_covers_at_least_93_percent(design, accuracy):
    assert coverage(DESIGNS[design], accuracy) >= 0.93
