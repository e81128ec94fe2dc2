"""What the bulletin chooses to show: its periods, its chart of the groups, and its words."""

from dataclasses import replace
from datetime import date

import pytest

import surveil
from surveil.analysis.change import OTHER_MEMBERS, change_since
from surveil.estimation.result import Figure
from surveil.model.frame import Entrants
from surveil.reporting.bulletin import PeriodCases, ReportedResult, Row
from surveil.reporting.charts.funnel import funnel_of
from surveil.reporting.charts.periods import trend_of, year_name
from surveil.reporting.formats.html import html_page
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.sections.breakdown import groups
from surveil.reporting.sections.contents import report_tables
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import days_in_words, readable
from tests.reporting.cohort import PATIENTS
from tests.reporting.formats import Page, as_page
from tests.reporting.runs import from_cells, run_of


def result(cases, lower, upper, members):
    share = Figure(cases / members, (lower / members, upper / members))
    limits = {"credible": (lower, upper)}
    return ReportedResult("rs", cases, None, limits, "credible", prevalence=share)


def hospital(label, cases, lower, upper, members=400):
    found = result(cases, lower, upper, members)
    return Row(
        label=label, members=members, recorded=0, signalled=0, result=found, risk=found.prevalence
    )


@pytest.fixture
def hospitals(crisp):
    """The worked example of funnel.py: the limits for 400 members are 0% and 20.2%."""
    rows = (
        *(hospital(f"Usual {number}", 40, 25, 60) for number in range(7)),
        hospital("Inside", 80, 60, 100),
        hospital("Outside", 82, 60, 100),
        hospital("Unsure", 100, 38, 150),
        hospital("Far", 120, 90, 150),
        hospital("Few charts", 150, 60, 250),
    )
    return replace(
        internal_bulletin(crisp),
        cohort_size=10_000,
        results=(result(1000, 804, 1196, 10_000),),
        by="reporting_hospital",
        groups=rows,
    )


def test_a_group_stands_out_only_if_the_funnel_and_its_own_interval_agree(hospitals):
    funnel = funnel_of(hospitals)
    assert funnel.centre + funnel.reach(400) == pytest.approx(0.2023, abs=1e-4)
    far_out = {dot.label: funnel.is_far_out(dot) for dot in funnel.outliers}
    assert far_out == {"Outside": False, "Far": True, "Few charts": False}


def test_a_funnel_plot_takes_the_place_of_the_table_which_moves_to_the_appendix(hospitals):
    page = Page(html_page(hospitals, ReportStyle()))
    assert page["breakdown"].startswith("By reporting hospital")
    assert (
        "1 of the 11 groups with enough reviewed charts: it is higher for Far." in page["summary"]
    )
    assert "Usual 3" not in page["breakdown"]
    assert "Usual 3 400" in page["strata"]


def test_nine_groups_or_ordered_ones_get_no_funnel(hospitals):
    assert funnel_of(replace(hospitals, groups=hospitals.groups[:9])) is None
    assert funnel_of(replace(hospitals, by="diagnosed:year")) is None


def test_every_note_on_a_group_marks_its_row(hospitals):
    usual = hospitals.groups[0]
    rows = (
        replace(usual, result=replace(usual.result, borrowed=True)),
        usual,
        replace(usual, result=replace(usual.result, notes=("Odd.",)), risk_note="Partial."),
    )
    table = groups(replace(hospitals, groups=rows))
    assert [table.marks(row) for row in range(3)] == ["a", "", "b,c"]
    assert list(table.notes)[1:] == ["Odd.", "Partial."]


def test_a_well_sampled_group_with_no_missed_case_is_not_called_complete_either():
    members = from_cells(300, 40, 60, 0, 300, group="A") + from_cells(90, 9, 40, 9, 400, group="B")
    table = groups(internal_bulletin(run_of(members)))
    cells = {cell.column.heading: cell.text for cell in table.rows[0]}
    assert cells["Estimate"] == "100"
    assert cells["Completeness"].endswith("% to 100.0%")


def test_strata_that_repeat_the_groups_are_left_out():
    members = from_cells(90, 9, 40, 9, 400, group="A", stratum="A")
    members += from_cells(80, 9, 40, 9, 300, group="B", stratum="B")
    assert as_page(run_of(members))["strata"].endswith("its strata are the groups above.")


@pytest.mark.parametrize(("upper", "every"), [(125, "quarter"), (200, "year")])
def test_quarters_are_shown_only_if_their_new_cases_are_precise(crisp, upper, every):
    report = internal_bulletin(crisp)
    new = PeriodCases(since=date(2022, 1, 1), result=result(100, 75, upper, 1000))
    points = tuple(replace(point, new=new) for point in report.timeline)
    assert trend_of(replace(report, timeline=points, as_of=points[-1].as_of)).every == every


def test_a_period_with_no_case_in_the_sample_shows_only_its_range(crisp):
    report = internal_bulletin(crisp)
    new = PeriodCases(since=date(2022, 1, 1), result=result(0, 0, 52, 1000), first_flagged=22)
    points = tuple(replace(point, new=new) for point in report.timeline)
    table = report_tables(replace(report, timeline=points))["trend"]
    assert [cell.text for cell in table.rows[0][-2:]] == ["22", "0 to 52"]


def test_a_quarterly_run_has_the_new_cases_that_each_year_would_have_if_asked_for(study):
    run = surveil.get_run(study.db, 4)
    trend = trend_of(internal_bulletin(run))
    assert run.every == trend.every == "quarter"
    (year,) = (point.year for point in run.timeline if point.date == date(2024, 12, 31))
    question = surveil.Selection(since=date(2024, 1, 1), where={"hospital": "Northside"})
    asked = surveil.estimate(study.db, question, estimators=["signal-adjusted"]).headline
    assert (year.result.estimate, year.result.interval) == (asked.estimate, asked.interval)


def test_the_number_first_flagged_stands_beside_the_new_cases(study):
    firsts = (min(filter(None, (p.pathology, *p.claims)), default=date.min) for p in PATIENTS)
    flagged = sum(first.year == 2023 for first in firsts)
    run = surveil.get_run(study.db, 2)
    (new,) = (point.new.result for point in run.timeline if point.date.year == 2023)
    assert f" {flagged} {new.estimate:.0f} " in as_page(run)["time"]


def test_part_of_a_year_is_named_as_such(crisp):
    point = internal_bulletin(crisp).timeline[3]
    late = PeriodCases(since=date(2022, 3, 1), result=point.result)
    assert year_name(point) == "2022"
    assert year_name(replace(point, as_of=date(2022, 5, 1))) == "2022, to 1 May"
    assert year_name(replace(point, new=late)) == "2022, from 1 March"


def test_added_entrants_are_not_called_the_same_sample(crisp):
    linkage = crisp.analysis.linkage
    entrants = (Entrants(number=2, label="entrants", roster=1, seed=1),)
    basis = replace(linkage.basis, anchor=replace(linkage.basis.anchor, entrants=entrants))
    extended = replace(crisp.analysis, linkage=replace(linkage, basis=basis))
    assert change_since([crisp], extended, {}, used={1, 2}).meaning == OTHER_MEMBERS


def test_the_masthead_has_the_publisher_and_the_outcome(study):
    page = as_page(surveil.get_run(study.db, 1), publisher="Our <Registry>", public=True)
    assert "Our <Registry> Surveillance of breast cancer recurrence" in page[""]


@pytest.mark.parametrize(
    ("column", "words"),
    [("age_group", "age group"), ("age:50,65", "age"), ("diagnosis:year", "year of diagnosis")],
)
def test_a_column_is_named_in_words(column, words):
    assert readable(column) == words


def test_a_date_is_worded_but_not_a_name_or_an_options_value():
    kept = ' by anchor "2022-05-01", with --as-of 2022-05-01'
    assert days_in_words(f"Joined after 2022-05-01{kept}") == f"Joined after 1 May 2022{kept}"
