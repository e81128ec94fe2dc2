"""What a public report says when `three-pool` leads, or the anchor was drawn by risk."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import pytest

from surveil.analysis.model import Confirmation
from surveil.estimation.estimate import estimate_table
from surveil.estimation.result import Figure, Result
from surveil.estimation.table import Cells, Losses
from surveil.reporting.disclosure.rules import RoundingRule
from surveil.reporting.disclosure.withheld import what_is_withheld
from surveil.reporting.render import bulletins
from surveil.reporting.style import ReportStyle
from tests.reporting.runs import Member, analysis_of, caution, from_cells, random_members, run_of

EXACT, ROUNDED = ReportStyle(public=True), ReportStyle(public=True, round_to=5)
THREE_POOL, USUAL = "three-pool", "five-cell-fpc1"


def crisp(overturned=3):
    """The paper's table, in which some of the 169 negatives were flagged."""
    false = overturned * [Member(flags={"hospital": 1}, sampled=True)]
    return from_cells(169 - overturned, 12, 52, 19, 777) + false


def changed(run, **fields):
    return replace(run, analysis=analysis_of(**vars(run.analysis) | fields))


def public(run, style):
    return bulletins([run], style)[0]


def told(run, style):
    return {one.code: one.why for one in what_is_withheld(run, public(run, style), style)}


def test_rounded_missed_cases_are_those_of_three_pool_and_not_the_estimate_less_the_recorded():
    # 67 × 12 / 15 = 53.6 cases are flagged, and 962 × 19 / 185 = 98.8 are missed.
    run = run_of(crisp(), estimators=[THREE_POOL])
    report, exact = public(run, ROUNDED), run.analysis.headline
    headline = report.headline
    assert (report.recorded, headline.estimate, headline.interval) == (65, 150, (115, 200))
    assert headline.missed.value == 100
    assert headline.completeness.value == round(50 / 150, 3)
    for rounded, own in (
        (headline.missed, exact.missed),
        (headline.completeness, exact.completeness),
    ):
        assert rounded.interval[0] <= own.interval[0] < own.interval[1] <= rounded.interval[1]


@pytest.mark.parametrize(("overturned", "withheld"), [(0, False), (3, True), (11, False)])
def test_without_rounding_three_pool_is_withheld_if_few_flags_were_overturned(overturned, withheld):
    run = run_of(crisp(overturned), estimators=[THREE_POOL])
    assert public(run, EXACT).headline.withheld is withheld
    assert (
        "flags that the anchor overturned (3)" in told(run, EXACT).get("headline", "")
    ) is withheld


@pytest.mark.parametrize("style", [EXACT, ROUNDED])
@pytest.mark.parametrize(
    ("estimators", "warned", "printed"),
    [
        ([THREE_POOL, USUAL, "five-cell-fpc2", "rs"], True, {THREE_POOL, "rs"}),
        ([USUAL, THREE_POOL, "ppv-adjusted", "four-cell"], True, {USUAL}),
        ([USUAL, THREE_POOL, "ppv-adjusted", "four-cell"], False, {USUAL, "four-cell"}),
    ],
)
def test_no_report_has_both_figures_that_false_flags_compares(style, estimators, warned, printed):
    run = run_of(
        crisp(15), estimators=estimators, cautions=[caution("false-flags")] if warned else []
    )
    assert {one.estimator for one in public(run, style).results if one.cases} == printed
    assert "false flags" in told(run, style)["estimators"]


def test_the_previous_run_does_not_give_the_other_figure():
    run = run_of(crisp(15), estimators=[THREE_POOL], before=crisp(15))
    assert public(run, ROUNDED).previous.figures.result.cases
    (usual,) = estimate_table(run.analysis.linkage.table, estimators=[USUAL])
    run = replace(run, change=replace(run.change, result=usual))
    assert public(run, ROUNDED).previous.figures.result.withheld


def test_a_streams_completeness_is_its_sensitivity_and_no_validation_figure_is_public():
    run = run_of(crisp(15), estimators=[THREE_POOL])
    share = run.analysis.headline.completeness
    figures = dict.fromkeys(("sensitivity", "specificity", "npv", "dates_agree"), share)
    run = changed(
        run, confirmations=(Confirmation(stream="hospital", reviewed=27, confirmed=12, **figures),)
    )
    rounded, exact = (public(run, style) for style in (ROUNDED, EXACT))
    # Of 79 × 12 / 27 + 950 × 19 / 173 = 139.4 cases, 104.3 are missed.
    assert rounded.streams[0].completeness == rounded.headline.completeness.value == 35 / 140
    assert exact.streams[0].completeness is None
    assert "stream-completeness" in told(run, EXACT)
    for stream in (*rounded.streams, *exact.streams):
        assert {getattr(stream, name) for name in (*figures, "reviewed", "confirmed")} == {None}


def test_after_a_complete_review_a_streams_rounded_completeness_does_not_fix_the_few_it_lacks():
    rule, lacking = RoundingRule(13, {}, 5), defaultdict(set)
    for cases, missed in product(range(60, 120), range(25)):
        result = Result(THREE_POOL, cases, 0, {"credible": (cases, cases)}, "credible")
        headline = rule.estimate(result, Cells(500, cases, 0, 0, 0), safe=True)
        share = Figure(1 - missed / cases, (1 - missed / cases,) * 2)
        printed = rule.own_completeness(share, cases), rule.count(cases - missed)
        if 70 <= headline.estimate <= 110:
            lacking[headline.estimate, headline.interval, printed].add(missed)
    assert not [one for one in lacking.values() if len(one) == 1 and 0 < min(one) < 11]


def test_a_limit_of_the_missed_cases_that_counts_the_lost_members_is_withheld():
    run = run_of(from_cells(300, 40, 200, 20, 0), estimators=[THREE_POOL])
    table = run.analysis.linkage.table
    stratum = replace(table.strata[0], losses=Losses(1, 0, 0.3, 0, 0.3, 0.3, 0.01))
    (result,) = estimate_table(replace(table, strata=(stratum,)), estimators=[THREE_POOL])
    assert result.missed.interval == (20, 21)
    result = replace(result, intervals={"credible": (240.2, 260.7)})
    assert public(changed(run, results=(result,)), EXACT).headline.withheld


def test_an_estimate_that_borrows_a_rate_is_marked_if_rounded_and_otherwise_withheld():
    members = [m for n in (1, 2, 3) for m in from_cells(50, 12, 20, 15, 100 * n, group=f"g{n}")]
    run = run_of(members, estimators=[THREE_POOL])
    first, *others = run.analysis.groups
    run = changed(
        run, groups=(replace(first, result=replace(first.result, borrowed=True)), *others)
    )
    assert [row.result.borrowed for row in public(run, ROUNDED).groups] == [True, False, False]
    assert [row.result.withheld for row in public(run, EXACT).groups] == [True, False, False]


@pytest.mark.parametrize("groups", ["xy", [None]])
def test_an_anchor_drawn_by_risk_has_a_useful_report_with_none_of_its_strata(groups):
    members = random_members(size=1500, strata=("risk 1", "risk 2"), groups=groups)
    members = [replace(m, stratum="flagged") if m.flags else m for m in members]
    run = run_of(members, estimators=[THREE_POOL, USUAL])
    linkage = run.analysis.linkage
    run = changed(run, linkage=replace(linkage, table=replace(linkage.table, drawn_by_risk=True)))
    report = public(run, ROUNDED)
    assert report.headline.completeness
    assert len([row for row in report.groups if row.result.cases]) == len(run.analysis.groups)
    assert len([point for point in report.timeline if point.result and point.result.cases]) >= 6
    assert (report.strata, public(run, EXACT).strata, report.precision_gain) == ((), (), None)
    assert "strata of risk" in told(run, ROUNDED)["strata"]
