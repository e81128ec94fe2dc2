"""`three-pool` leads when false flags matter, and readers get one message about them."""

import json
from pathlib import Path

import pytest

import surveil

DAY = "2020-06-01"
ABOUT_FLAGS = {"discordant", "false-flags", "unchecked-flags"}


def load(registry, overturned):
    """Of 2,000 members a tenth are reviewed, 400 are flagged, and 20 more are cases.

    Hospital A has every overturned flag. Hospital C has 4 flagged members, and none was reviewed.
    """
    small = {1, 2, 3, 4, *range(1900, 2000)}
    hospitals = ("C" if n in small else "AB"[n % 20 >= 10] for n in range(2000))
    registry.roster([f"P{n},{name}" for n, name in enumerate(hospitals)], "patient_id,hospital")
    registry.stream([f"P{n},positive,{DAY}" for n in range(400)])
    cases = {*range(0, 400, 10), 500, 510} - {*range(0, 20 * overturned, 20)}
    sample = range(0, 2000, 10)
    registry.anchor([f"P{n},positive,{DAY}" if n in cases else f"P{n},negative," for n in sample])


def five_cell(overturned):
    return 400 - overturned + (1600 + overturned) * 2 / (160 + overturned)


def three_pool(overturned):
    return 400 * (40 - overturned) / 40 + 1600 * 2 / 160


def test_clean_flags_keep_the_usual_headline(local):
    load(local, 0)
    answer = local.json("estimate")
    assert answer["results"][0]["estimator"] == "five-cell-fpc1"
    (note,) = (each for each in answer["warnings"] if each["code"] in ABOUT_FLAGS)
    assert (note["code"], note["serious"]) == ("unchecked-flags", False)
    lowest = local.json("estimate --estimator three-pool")["results"][0]["intervals"]["credible"][0]
    assert "only 40 flagged members" in note["finding"]
    assert f"as low as {lowest:.0f}" in note["finding"]


def test_false_flags_put_three_pool_first_with_both_figures_in_one_message(local):
    load(local, 4)
    answer = local.json("estimate")
    first, second, *others = answer["results"]
    assert (first["estimator"], second["estimator"]) == ("three-pool", "five-cell-fpc1")
    assert "three-pool" not in [each["estimator"] for each in others]
    assert (first["estimate"], second["estimate"]) == pytest.approx((three_pool(4), five_cell(4)))
    warnings = {each["code"]: each for each in answer["warnings"]}
    assert ABOUT_FLAGS & {*warnings} == {"discordant", "false-flags"}
    assert "other-headline" not in warnings
    assert not warnings["discordant"]["serious"]
    assert "it is 380, and not the 416" in warnings["false-flags"]["finding"]
    shown = local.run("estimate")
    assert (shown.stdout + shown.stderr).count("overturned") == 1


@pytest.mark.parametrize("overturned", [1, 2])
def test_the_switch_is_at_half_a_standard_error(local, overturned):
    """With 20 more cases among the reviewed, the standard error is about 42."""
    load(local, overturned)
    local.anchor([f"P{n},positive,{DAY}" for n in range(600, 800, 10)], options="")
    results = {each.estimator: each for each in surveil.estimate(local.db).results}
    usual = results["five-cell-fpc1"]
    gap = usual.estimate - results["three-pool"].estimate
    assert 0.15 < gap / usual.se < 0.5
    assert next(iter(results)) == "five-cell-fpc1"
    local.anchor([f"P{n},negative," for n in (10, 30, 50)], options="")
    results = surveil.estimate(local.db).results
    assert results[0].estimator == "three-pool"
    assert 0.5 < (results[1].estimate - results[0].estimate) / results[1].se < 1.1


def test_named_headline_stays_and_is_called_too_high(local):
    load(local, 4)
    answer = local.json("estimate --estimator five-cell-fpc1")
    assert answer["results"][0]["estimate"] == pytest.approx(five_cell(4))
    first = answer["warnings"][0]
    assert (first["code"], first["title"]) == ("false-flags", "The estimate is too high")
    assert "comes to 416. Allowing for false flags gives 380" in first["finding"]
    assert not {"other-headline", "false-flags"} & local.warnings("estimate --estimator three-pool")


def test_hospital_has_one_figure_however_it_is_asked_for(local):
    load(local, 4)
    groups = surveil.estimate(local.db, surveil.Selection(by="hospital")).groups
    each = {
        one.group: one.run for one in surveil.report_each(local.db, each="hospital", outputs=[])
    }
    for group in groups:
        alone = surveil.estimate(local.db, surveil.Selection(where={"hospital": group.label}))
        assert group.result.estimator == "three-pool"
        assert alone.headline == each[group.label].analysis.headline == group.result
        assert ("borrowed-rate" in {c.code for c in alone.cautions}) == (group.label == "C")
    assert [group.result.borrowed for group in groups] == [False, False, True]
    assert groups[2].result.estimate == pytest.approx(4 * 36 / 40)
    points = [point.result for point in each["C"].timeline if point.result and point.recorded]
    assert len(points) > 1
    assert all(point.estimate == pytest.approx(3.6) for point in points)
    warnings = local.json("estimate --by hospital")["warnings"]
    assert "1 group (C)" in next(w["finding"] for w in warnings if w["code"] == "borrowed-rate")
    local.run("runs verify")


def test_runs_that_differ_only_by_the_rule_are_compared(local):
    load(local, 0)
    surveil.report(local.db, outputs=[])
    local.anchor([f"P{n},negative," for n in (0, 20, 40, 60)], options="")
    run = surveil.report(local.db, outputs=[]).run
    assert (run.analysis.headline.estimator, run.change.run) == ("three-pool", 1)
    assert "Only one of the two estimates allows for false flags" in run.change.meaning
    assert surveil.report(local.db, outputs=[], estimators=["three-pool"]).run.change.run == 2
    assert surveil.report(local.db, outputs=[], estimators=["five-cell-fpc1"]).run.change.run == 1
    assert "Run 3" in local.run("status").stdout
    local.run("runs verify")


def test_stream_completeness_leaves_out_false_flags(local):
    load(local, 4)
    assert surveil.estimate(local.db).stream_completeness["lab"].value == pytest.approx(360 / 380)


def test_simulation_shows_what_the_rule_gains():
    scenario = surveil.Scenario(
        cohort_size=16_500, cases=2_000, anchor_size=600, stream_sensitivity=0.95,
        false_flag_rate=0.004,
    )  # fmt: skip
    results = surveil.simulate(scenario, replicates=2_000).results
    coverage = {each.estimator: each.coverage for each in results if each.interval == "credible"}
    assert coverage["five-cell-fpc1"] < 0.82 < 0.88 < coverage["headline"] < coverage["three-pool"]
    assert coverage["three-pool"] > 0.94
    (alone,) = surveil.simulate(scenario, replicates=2_000, estimators=["headline"]).results
    assert (alone.estimator, alone.coverage) == ("headline", coverage["headline"])


def test_flagged_non_respondents_could_be_false_flags_too(local):
    load(local, 4)
    local.anchor([f"P{n},unknown," for n in range(5, 105, 10)], options="")
    assert surveil.estimate(local.db).checks.nonresponse_bounds == pytest.approx(
        (400 * 36 / 50 + 20, 400 * 46 / 50 + 20)
    )


def test_hospital_follows_the_cohort_when_that_keeps_the_usual_headline(local):
    """The one overturned flag is in hospital A, where alone it would tip the rule."""
    load(local, 1)
    local.anchor([f"P{n},positive,{DAY}" for n in range(610, 1000, 20)], options="")
    local.anchor(["P500,negative,"], options="")
    assert "false-flags" in local.warnings("estimate --where hospital=A --estimator five-cell-fpc1")
    answer = local.json("estimate --where hospital=A")
    assert answer["results"][0]["estimator"] == "five-cell-fpc1"
    assert "false-flags" not in {each["code"] for each in answer["warnings"]}


def test_earlier_anchor_keeps_the_headline_that_its_own_flags_call_for(local):
    load(local, 4)
    clean = [f"P{n},{f'positive,{DAY}' if n < 400 else 'negative,'}" for n in range(5, 2000, 10)]
    local.anchor(clean, "later", "--through 2023-05-01")
    run = surveil.report(local.db, outputs=[]).run
    assert run.analysis.headline.estimator == "five-cell-fpc1"
    assert run.earlier_anchors[0].result.estimate == pytest.approx(three_pool(4))
    local.run("runs verify")


def test_hospitals_validation_borrows_as_its_estimate_does(local):
    load(local, 4)
    local.anchor([f"P1900,positive,{DAY}"], options="")
    small = surveil.estimate(local.db, surveil.Selection(where={"hospital": "C"}))
    assert small.confirmations[0].sensitivity.value == pytest.approx(3.6 / 13.6)


def test_public_report_has_no_cross_check_that_false_flags_have_cut(local):
    load(local, 15)
    local.run("report --public --round-to 5 -o public.json")
    report = json.loads(Path("public.json").read_bytes())
    printed = [each["estimator"] for each in report["results"] if each["estimate"] is not None]
    assert (printed, report["precision_gain"]) == (["three-pool"], None)
