"""`three-pool`: its worked values, a plain reference, and groups that borrow a rate."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import beta

import surveil
from surveil import CaptureTable, Cells, CohortTable, Figure, Stratum
from surveil.estimation.comparing import share
from surveil.estimation.discovery import Plugin
from surveil.plugin import Estimate, Estimator
from surveil.testing import check_estimator
from tests.registry import write

CRISP = "n15=169,n2=12,n4=52,n6=19,n37=777,discordant=3"
SIGNALS = "signalled_positive=15,signalled_negative=9,signalled_unsampled=96"
BY_RISK = [
    "A,0.002,85,0,0,0,4515",
    "B,0.05,34,0,0,1,635",
    "C,0.17,28,0,0,4,338",
    "D,0.49,14,0,0,13,193",
    "Flagged,0.4,0,21,339,0,0",
]


def three_pool(table, name="three-pool"):
    return surveil.estimate_table(table, estimators=[name])[0]


def figures(result):
    return result.estimate, *result.interval


@pytest.mark.parametrize(
    ("cells", "cases", "completeness"),
    [
        (CRISP, (152.400, 116.165, 196.037), (0.352, 0.251, 0.456)),
        (f"{CRISP},{SIGNALS}", (149.519, 120.149, 181.738), (0.358, 0.267, 0.441)),
        ("n15=527,n2=69,n4=1888,n6=4,n37=14012,discordant=3", (1988.485, 1843.153, 2146.419), None),
    ],
)
def test_worked_values(cells, cases, completeness):
    result = three_pool(surveil.parse_cells(cells))
    assert figures(result) == pytest.approx(cases, abs=5e-4)
    found = (result.completeness.value, *result.completeness.interval)
    if completeness:
        assert found == pytest.approx(completeness, abs=5e-4)
    assert result.missed.value == pytest.approx(result.estimate * (1 - found[0]))


def test_risks_narrow_the_interval_of_a_typed_table(local):
    header = "stratum,risk,n15,n2,n4,n6,n37"
    table = surveil.read_table(write("risk.csv", header, BY_RISK))
    assert figures(three_pool(table)) == pytest.approx((531.319, 438.007, 643.350), abs=5e-4)
    plain = CaptureTable(tuple(replace(each, risk=None) for each in table.strata))
    assert figures(three_pool(plain)) == pytest.approx((531.319, 404.360, 764.840), abs=5e-4)
    answer = local.json("estimate --table risk.csv")
    names = [result["estimator"] for result in answer["results"]]
    assert names[0] == "five-cell-fpc1"
    assert "three-pool" in names
    assert not {"chapman", "lincoln-petersen"} & {*names}
    write("bad.csv", header, [*BY_RISK, "E,high,1,0,0,0,1"])
    assert "Line 7: risk must be a number from 0 to 1" in local.refusal("estimate --table bad.csv")


def test_unreviewed_flags_all_count_with_a_lower_limit_of_none():
    result = three_pool(surveil.parse_cells("n15=90,n2=0,n4=30,n6=10,n37=0"))
    assert figures(result) == (40, 10, 40)
    assert "no result for any flagged member" in result.notes[0]


def one_class(pools, weighted):
    """Return the cases and limits of pools of (members, rate, variance term, design term, risk)."""
    size = sum(members for members, *_ in pools)
    if not size:
        return 0, 0, 0
    rate = sum(members * own for members, own, *_ in pools) / size
    mean = sum(members * risk for members, *_, risk in pools) / size
    variance = design = 0
    for _, own, of_variance, of_design, risk in pools:
        t = 0.1 + 0.9 * risk / mean if weighted else 1
        variance += of_variance * own * (1 - own) / size**2
        design += of_design * t / (rate * t + 1 - rate) ** 2
    if not design:
        return (size * rate,) * 3
    sample = min(size**2 / design, rate * (1 - rate) / variance if variance else math.inf)
    lower, upper = beta.ppf([0.025, 0.975], rate * sample + 0.5, (1 - rate) * sample + 0.5)
    if all(own == 0 for _, own, *_ in pools):
        lower, upper = 0, 1 - 0.025 ** (1 / sample)
    if all(own == 1 for _, own, *_ in pools):
        lower, upper = 0.025 ** (1 / sample), 1
    return size * rate, size * min(lower, rate), size * max(upper, rate)


def reviewed_pool(positive, negative, unsampled, risk):
    results, members = positive + negative, positive + negative + unsampled
    spread = members * unsampled
    return members, positive / results, spread / max(results - 1, 1), spread / results, risk


def borrowing_pool(members, positive, negative, unsampled, risk):
    """A pool with no result, which takes the rate of the cohort's pool with these counts."""
    size, rate, of_variance, of_design, _ = reviewed_pool(positive, negative, unsampled, risk)
    sample = min(size**2 / (of_variance if 0 < rate < 1 else of_design), members)
    return members, rate, members**2 / sample, members**2 / sample, risk


def total(classes):
    cases = sum(value for value, _, _ in classes)
    below = math.hypot(*(value - lower for value, lower, _ in classes))
    return cases, cases - below, cases + math.hypot(*(upper - v for v, _, upper in classes))


def stratum(number, flagged, signalled, rest, risk=None):
    n6, n15, n37 = (one + other for one, other in zip(signalled, rest, strict=True))
    names = ("signalled_positive", "signalled_negative", "signalled_unsampled")
    finer = dict(zip(names, signalled, strict=True))
    cells = Cells(n15 + flagged[1], flagged[0], flagged[2], n6, n37, flagged[1], **finer)
    return Stratum(cells, {"level": str(number)}, risk=risk)


def cut(expected, table):
    cells = table.cells
    cases, lower, upper = expected
    return cases, max(lower, cells.n2 + cells.n6), min(upper, cells.size - cells.n15)


pool = st.tuples(st.integers(0, 6), st.integers(0, 30), st.integers(1, 300)).filter(
    lambda counts: counts[0] + counts[1]
)
levels = st.lists(st.tuples(pool, pool, pool, st.floats(0.001, 0.9)), min_size=1, max_size=4)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(levels, st.data())
def test_group_of_a_draw_by_risk_borrows_stratum_by_stratum(cohort, data):
    whole = CohortTable(tuple(stratum(n, *level) for n, level in enumerate(cohort)))
    unreviewed = st.tuples(st.just(0), st.just(0), st.integers(1, 40))
    own = [[data.draw(pool | unreviewed) for _ in range(3)] for _ in cohort]
    strata = (stratum(n, *counts, cohort[n][3]) for n, counts in enumerate(own))
    table = CaptureTable(tuple(strata), drawn_by_risk=True, cohort=whole)
    classes = [
        one_class(
            [
                reviewed_pool(*counts[kind], level[3])
                if any(counts[kind][:2])
                else borrowing_pool(counts[kind][2], *level[kind], level[3])
                for counts, level in zip(own, cohort, strict=True)
            ],
            weighted=kind > 0,
        )
        for kind in range(3)
    ]
    result = three_pool(table)
    assert figures(result) == pytest.approx(cut(total(classes), table), rel=1e-7)
    assert result.borrowed == any(not any(each[:2]) for counts in own for each in counts)


@pytest.mark.parametrize("members", [8, 100])
@pytest.mark.parametrize("name", ["three-pool", "signal-adjusted"])
def test_group_with_no_reviewed_signal_takes_the_cohorts_rate_and_not_half(name, members):
    cohort = surveil.parse_cells(f"{CRISP},{SIGNALS}")
    alone = CaptureTable((stratum(0, (0, 0, 0), (0, 0, members), (1, 19, 80)),))
    assert three_pool(alone, name).estimate == members / 2 + 5
    table = replace(alone, cohort=CohortTable(cohort.strata))
    pools = [borrowing_pool(members, 15, 9, 96, 1)], [reviewed_pool(1, 19, 80, 1)]
    result = three_pool(table, name)
    assert figures(result) == pytest.approx(total([one_class(each, False) for each in pools]))
    assert result.estimate == pytest.approx(members * 15 / 24 + 5)
    assert result.borrowed
    assert ["whole cohort" in note for note in result.notes] == [True]


def test_group_with_no_result_among_the_rest_has_no_estimate_on_a_simple_draw():
    cohort = CohortTable(surveil.parse_cells(CRISP).strata)
    assert (
        three_pool(CaptureTable((Stratum(Cells(0, 1, 4, 0, 50)),), cohort=cohort)).estimate is None
    )


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ((5, 2, 9), (0, 0, 4)),
        ((5, 0, 9), (3, 1, 4)),
        ((0, 0, 9), (3, 1, 4)),
        ((5, 2, 9), (3, 0, 4)),
        ((5, 5, 5), (0, 0, 0)),
    ],
)
def test_share_with_a_zero_is_what_the_formula_tends_to(a, b):
    def near_zero(value, lower, upper):
        return [math.log(x) if x else -1e6 for x in (value, lower, upper)]

    (x, x_lower, x_upper), (y, y_lower, y_upper) = near_zero(*a), near_zero(*b)
    below, above = math.hypot(x - x_lower, y_upper - y), math.hypot(x_upper - x, y - y_lower)
    odds = (x - y, x - y - below, x - y + above)
    expected = [(1 + math.tanh(each / 2)) / 2 for each in odds]
    found = share(Figure(a[0], a[1:]), Figure(b[0], b[1:]))
    assert (found.value, *found.interval) == pytest.approx(expected, abs=1e-5)


def test_nothing_has_no_share():
    assert share(Figure(0, (0, 1)), Figure(0, (0, 3))) is None


def own_parts(**parts):
    return Estimator(
        api_version=1,
        description="Gives its own missed cases",
        per_table=lambda table, settings: Estimate(150, 10, **parts),
        trusts_flags=False,
    )


def test_outside_estimator_can_give_its_own_missed_cases(monkeypatch):
    estimator = own_parts(found=(50, 50, 50), missed=(100, 50, 200), borrowed=True)
    plugin = Plugin(surveil.PluginInfo("own", "", ""), estimator)
    for module in ("estimate", "options"):
        monkeypatch.setattr(f"surveil.estimation.{module}.find_plugin", lambda *_, **__: plugin)
    result = three_pool(surveil.parse_cells(CRISP), "own")
    assert result.missed == Figure(100, (50, 200))
    assert result.completeness.interval == pytest.approx((50 / 250, 50 / 100))
    assert result.borrowed


@pytest.mark.parametrize(
    "parts", [{"missed": (3, 1, 5)}, {"found": (1, 1, 1), "missed": (3, 4, 5)}]
)
def test_half_given_or_reversed_parts_break_the_contract(parts):
    with pytest.raises(AssertionError, match="`missed`"):
        check_estimator(own_parts(**parts))
