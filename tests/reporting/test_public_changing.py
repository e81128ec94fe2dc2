"""What a public report withholds of a cohort that grows and loses members."""

from dataclasses import replace

import pytest

from surveil.analysis.model import AfterLoss
from surveil.estimation.estimate import estimate_table
from surveil.estimation.table import Losses
from surveil.model.frame import ENTRY_COLUMN, FIRST_DRAW, Entrants
from surveil.reporting.disclosure.checks import small_differences
from surveil.reporting.disclosure.withheld import what_is_withheld
from surveil.reporting.render import bulletins
from surveil.reporting.style import ReportStyle
from surveil.tabulation.model import LeftOut
from tests.reporting.formats import as_json, as_page
from tests.reporting.runs import Member, from_cells, run_of

CRISP = (169, 12, 52, 19, 777)
HEADLINE = ["five-cell-fpc1"]
EXACT = ReportStyle(public=True)


def with_linkage(run, **changes):
    linkage = replace(run.analysis.linkage, **changes)
    return replace(run, analysis=replace(run.analysis, linkage=linkage))


def with_losses(cells, members, cases, flagged_later=0):
    run = replace(run_of(from_cells(*cells), estimators=HEADLINE), timeline=())
    table = run.analysis.linkage.table
    losses = Losses(members, flagged_later, cases, flagged_later, cases, cases, 0.01)
    table = replace(table, strata=(replace(table.strata[0], losses=losses),))
    results = estimate_table(table, estimators=HEADLINE)
    analysis = replace(run.analysis, results=results, after_loss=AfterLoss(members, cases))
    return with_linkage(replace(run, analysis=analysis), table=table)


def staff_are_told(run):
    return {one.code for one in what_is_withheld(run, bulletins([run], EXACT)[0], EXACT)}


@pytest.mark.parametrize(
    ("members", "cases", "exact", "rounded"),
    [(30, 23.4, 23, 25), (30, 11.2, 11, None), (30, 7.0, None, None), (9, 23.4, None, None)],
)
def test_cases_after_a_loss_are_withheld_if_they_or_the_lost_are_few(
    members, cases, exact, rounded
):
    run = with_losses(CRISP, members, cases)
    for rule, printed in (({}, exact), ({"round_to": 5}, rounded)):
        report = as_json(run, public=True, **rule)
        assert report["after_loss"] == {"members": None, "value": printed}
        assert not report["results"][0]["withheld"]
    assert ("after-loss" in staff_are_told(run)) is (exact is None)


def test_a_limit_that_counts_the_lost_members_is_withheld():
    run = with_losses((300, 40, 0, 20, 0), members=1, cases=0.3)
    assert run.analysis.headline.interval == (60, 61)
    assert as_json(run, public=True)["results"][0]["withheld"]
    assert not as_json(run, public=True, round_to=5)["results"][0]["withheld"]


@pytest.mark.parametrize(("cases", "withheld"), [(4.0, True), (25.0, False)])
def test_missed_cases_that_are_only_a_few_after_a_loss_are_withheld(cases, withheld):
    run = with_losses((188, 12, 52, 0, 777), members=30, cases=cases)
    assert as_json(run, public=True)["results"][0]["withheld"] is withheld


def test_the_added_cases_do_not_give_away_a_few_who_were_flagged_after_their_loss():
    run = with_losses((188, 12, 52, 0, 777), members=60, cases=25.0, flagged_later=2)
    report = as_json(run, public=True)
    assert report["results"][0]["estimate"] == 64 + 25 - 2
    assert report["after_loss"]["value"] is None


@pytest.mark.parametrize(
    ("added", "died", "printed"), [(500, 3, [500, None]), (3, 40, [None, None]), (50, 40, [50, 40])]
)
def test_members_not_covered_are_withheld_only_if_they_are_few(added, died, printed):
    run = run_of(from_cells(*CRISP), estimators=HEADLINE)
    run = with_linkage(run, left_out=LeftOut(added=added, died_before=died))
    assert [one["members"] for one in as_json(run, public=True)["left_out"]] == printed
    assert f"leave out {printed[0] or 'some'} members" in as_page(run, public=True)["summary"]


@pytest.mark.parametrize(("joined", "members"), [(3, None), (40, 1029)])
def test_a_date_loses_its_members_and_estimate_if_only_a_few_joined_after_it(joined, members):
    later = from_cells(0, 0, 20, 0, 0, quarter=8)
    first = from_cells(169, 12, 52, 19, 757) + later
    run = run_of(first + joined * [Member(joined=8)], estimators=HEADLINE)
    point = as_json(run, public=True)["timeline"][0]
    assert (point["recorded"], point["members"]) == (64, members)
    assert point["result"]["withheld"] is (members is None)
    assert ("dated-members" in staff_are_told(run)) is (members is None)
    assert as_json(run, public=True, round_to=5)["timeline"][0]["members"] == 1030


def test_staff_are_warned_when_an_earlier_report_gives_away_the_few_not_covered():
    def run(number, covered, added):
        members = from_cells(*CRISP) + covered * [Member()]
        made = replace(run_of(members, estimators=HEADLINE), id=number, timeline=())
        return with_linkage(made, left_out=LeftOut(added=added))

    first, second = run(1, 0, 103), run(2, 100, 3)
    (warning,) = small_differences(second, bulletins([second], EXACT)[0], [first], EXACT)
    assert "1,132 then, 1,129 now" in warning.finding


@pytest.mark.parametrize(("late", "rows"), [(0, 2), (3, 0)])
def test_the_first_draw_is_withheld_if_it_is_close_to_the_run_before_its_entrants(late, rows):
    before = from_cells(*CRISP, stratum=FIRST_DRAW)
    members = from_cells(169, 12, 52 + late, 19, 777 - late, stratum=FIRST_DRAW)
    members += from_cells(60, 12, 30, 15, 300, stratum="entrants")
    run = replace(run_of(members, before=before, estimators=HEADLINE), timeline=())
    table, basis = run.analysis.linkage.table, run.analysis.linkage.basis
    strata = tuple(replace(s, values={ENTRY_COLUMN: s.label}) for s in table.strata)
    entrants = (Entrants(number=2, label="entrants", roster=1, seed=1),)
    basis = replace(basis, anchor=replace(basis.anchor, strata=(), entrants=entrants))
    run = with_linkage(run, table=replace(table, strata=strata), basis=basis)
    report = as_json(run, public=True)
    assert (report["previous"]["figures"]["recorded"], len(report["strata"])) == (64, rows)
