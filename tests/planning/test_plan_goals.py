"""Plans with signal streams, non-response, and a public report in view."""

from dataclasses import replace

import pytest
from scipy.stats import binom, hypergeom

from surveil import CaptureTable, Cells, Stratum, SurveilError, get_run, plan, save_plan
from surveil.model.requests import PlanRequest
from surveil.planning.assumptions import StoredFacts, make_assumptions
from tests.options import overriding
from tests.registry import CRISP

SIGNALS = {
    "cohort_size": 20_000,
    "cases": 2_600,
    "stream_sensitivity": 0.5,
    "signal_sensitivity": 0.9,
    "signal_ppv": 0.6,
}
NUMBERS = "--cohort-size 8000 --cases 1000 --stream-sensitivity 0.8"


@pytest.mark.parametrize(("share", "width"), [(0, 787), (0.33, 607)])
def test_400_charts_are_planned_for_the_width_that_they_are_known_to_give(share, width):
    planned = plan(**SIGNALS, signal_share=share, margin=width / 2)
    assert planned.anchor_size == pytest.approx(400, rel=0.04)
    assert planned.signal_share == (share or None)


@pytest.mark.slow
def test_the_recommended_share_needs_the_fewest_charts_and_says_what_it_saves():
    best = plan(**SIGNALS, margin=300)
    none, low, high = (plan(**SIGNALS, margin=300, signal_share=s) for s in (0, 0.15, 0.75))
    assert best.anchor_size < min(low.anchor_size, high.anchor_size)
    assert best.charts_saved_by_share == none.anchor_size - best.anchor_size > 200
    with pytest.raises(SurveilError, match="makes its own"):
        save_plan(best, "sizes.csv")


def test_a_run_with_signals_supplies_their_sensitivity_and_predictive_value(local):
    local.load_table(CRISP)
    local.run("report -o run.json")
    run = get_run(local.db, 1)
    cells = Cells(
        *(169, 12, 52, 19, 777), signalled_positive=15, signalled_negative=9, signalled_unsampled=96
    )
    linkage = replace(run.analysis.linkage, table=CaptureTable((Stratum(cells),)))
    run = replace(run, analysis=replace(run.analysis, linkage=linkage))
    assumptions = make_assumptions(StoredFacts(1029, run), PlanRequest())
    # Of 120 signalled members 75 are cases, and 95.6098 cases are not recorded.
    flagged_cases = 159.6098 * 75 / 95.6098
    assert assumptions.cases == 160
    assert assumptions.signals.sensitivity == pytest.approx(75 / 95.6098)
    assert assumptions.signals.ppv == pytest.approx(flagged_cases / (flagged_cases + 45))


@pytest.mark.slow
def test_nonresponse_takes_as_many_more_charts_as_it_loses():
    numbers = {"cohort_size": 50_000, "cases": 6_000, "stream_sensitivity": 0.5, "margin": "15%"}
    with_gaps = plan(**numbers, nonresponse=0.2).anchor_size
    assert with_gaps == pytest.approx(plan(**numbers).anchor_size / 0.8, rel=0.03)


def test_a_public_plan_finds_eleven_missed_cases_nine_times_in_ten(local):
    planned = local.json(f"plan {NUMBERS} --public")
    missed = range(100, 300)
    enough = hypergeom.sf(10, 8000, missed, planned["anchor_size"]) @ binom.pmf(missed, 1000, 0.2)
    assert enough == pytest.approx(0.9, abs=0.01)
    assert planned["publishable"] >= 0.9
    assert planned["sized_for_publishing"]


@pytest.mark.slow
def test_a_public_plan_with_a_margin_meets_both():
    numbers = {"cohort_size": 8000, "cases": 1000, "stream_sensitivity": 0.8}
    narrow = plan(**numbers, margin=60, public=True)
    assert narrow.anchor_size == pytest.approx(plan(**numbers, margin=60).anchor_size, rel=0.01)
    assert not narrow.sized_for_publishing
    assert plan(**numbers, margin=300, public=True).publishable >= 0.9


def test_a_public_plan_does_not_count_on_finding_no_missed_case():
    planned = plan(
        cohort_size=40_000, cases=1_000, stream_sensitivity=0.97, margin=None, public=True
    )
    assert planned.anchor_size * 30 / 40_000 > 11


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--public --cases 20", "No sample makes the headline publishable"),
        ("--margin 99 --suppress-below 5", "Add --public"),
        ("--margin 99 --signal-ppv 0.6", "Give --signal-sensitivity too"),
        ("--margin 99 --signal-sensitivity 0.9 --signal-ppv 60", "for 60%, 0.6"),
        ("--margin 99 --signal-sensitivity 0.9 --signal-ppv 0.05", "above 0.114"),
        ("--margin 99 --signal-share 0.3", "no signal stream"),
        ("--margin 99 --signal-share 33", "for a third, 0.33"),
        ("--margin 99 --nonresponse 8", "for 8%, 0.08"),
    ],
)
def test_an_impossible_request_says_why(local, options, reason):
    assert reason in local.refusal(f"plan {overriding(NUMBERS, options)}")
