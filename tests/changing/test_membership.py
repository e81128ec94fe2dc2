"""Who is in a question, when members join and die."""

import sqlite3
from datetime import date

import pytest

import surveil
from tests.marks import slow_on_postgres

ROSTER = "patient_id,diagnosed,died"
DATES = "--cohort study --index-date diagnosed --death-date died"
MEMBERS = [
    "early,2018-01-10,",
    "dead,2018-01-10,2020-12-31",
    "dying,2018-01-10,2021-01-01",
    "vague,2020,2021",
    "undated,,",
    "late,2021-07-01,",
]


def load(registry):
    registry.roster(MEMBERS, ROSTER, DATES)
    registry.stream("early,positive,2019-03-01 late,positive,2022-02-01")
    registry.anchor(
        "early,positive,2019-03-01 dead,negative, undated,negative, late,positive,2022-02-01"
    )


def members(registry, options):
    found = registry.json(f"link {options}")
    return found["cohort_size"], {reason: n for reason, n in found["left_out"].items() if n}


@slow_on_postgres
def test_member_is_in_the_question_from_their_index_date(registry):
    load(registry)
    assert members(registry, "--as-of 2021-07-01") == (6, {})
    assert members(registry, "--as-of 2021-06-30") == (5, {"not_yet_joined": 1})
    assert members(registry, "--as-of 2020-01-01") == (5, {"not_yet_joined": 1})
    assert members(registry, "--as-of 2019-12-31") == (4, {"not_yet_joined": 2})


@slow_on_postgres
def test_member_who_surely_died_before_a_period_is_not_in_it(registry):
    load(registry)
    assert members(registry, "--since 2020-12-31") == (6, {})
    assert members(registry, "--since 2021-01-01") == (5, {"died_before": 1})
    assert members(registry, "--since 2021-12-31") == (4, {"died_before": 2})
    assert members(registry, "--since 2022-01-01") == (3, {"died_before": 3})


@slow_on_postgres
def test_deaths_come_from_the_latest_roster_that_lists_the_member(registry):
    load(registry)
    later = ["early,2018-01-10,2020-06-01", "dying,2018-01-10,", "undated,,", "late,2021-07-01,"]
    registry.roster(later, ROSTER, DATES)
    period = surveil.Selection(since=date(2021, 6, 1))
    left_out = {
        member: surveil.explain(registry.db, member, period).left_out
        for member in ("early", "dead", "dying")
    }
    reason = "who died before 2021-06-01"
    assert left_out == {"early": reason, "dead": reason, "dying": None}


@slow_on_postgres
def test_each_point_of_a_timeline_has_its_own_members(registry):
    load(registry)
    registry.run("report --every year -o report.json")
    points = surveil.get_run(registry.db, 1).timeline
    assert [(point.date.year, point.cells.size, point.new.cells.size) for point in points] == [
        (2019, 4, 4),
        (2020, 5, 5),
        (2021, 6, 5),
        (2022, 6, 3),
    ]


@slow_on_postgres
def test_new_members_are_counted_as_not_covered_and_their_records_are_not_unmatched(registry):
    load(registry)
    registry.roster([*MEMBERS, "next,2022-06-01,"], ROSTER, DATES)
    registry.stream("next,positive,2022-08-01")

    def warnings():
        return {each["code"]: each["serious"] for each in registry.json("link")["warnings"]}

    assert members(registry, "") == (6, {"added": 1})
    assert "unmatched" not in warnings()
    assert warnings()["members-not-covered"] is False
    registry.roster([*MEMBERS, "next,2022-06-01,", "overlooked,2020-06-01,"], ROSTER, DATES)
    assert members(registry, "") == (6, {"added": 2})
    assert warnings()["members-not-covered"] is True


def test_question_with_nobody_in_it_is_refused(local):
    local.roster(["1,2018-01-10,", "2,2018-01-10,"], ROSTER, DATES)
    assert "2 had not joined yet" in local.refusal("link --as-of 2017-01-01")


def test_event_before_the_index_date_is_warned_of_in_the_analysis(local):
    local.roster(["1,2018-01-10,", "2,2018-01-10,"], ROSTER, DATES)
    local.anchor("1,positive,2018-01 2,negative,")
    assert "before-index" not in local.warnings()
    local.anchor("1,positive,2008-01-10")
    assert "before-index" in local.warnings()


def test_independence_is_tested_on_those_drawn_with_or_without_a_result(local):
    local.roster([f"P{n}" for n in range(2000)])
    local.stream([f"P{n},positive,2021-01-01" for n in range(400)])
    # Half of each class is drawn, but half of the unflagged charts cannot be found.
    flagged = [f"P{n},positive,2021-01-01" for n in range(0, 400, 2)]
    local.anchor([*flagged, *(f"P{n},{'negative' if n % 4 else ''}," for n in range(400, 2000, 2))])
    analysis = surveil.estimate(local.db)
    assert analysis.checks.independence_p > 0.99
    assert "independence" not in {caution.code for caution in analysis.cautions}


def follow_with_entrants(
    registry, header="patient_id,site,diagnosed", options="--index-date diagnosed"
):
    """Four members at North, of whom one is lost, and four entrants at NORTH and West."""
    first = [f"P{n},North,2015-01-01" for n in range(4)]
    registry.roster(first, "patient_id,site,diagnosed", "--cohort study --index-date diagnosed")
    rows = ["P0,positive,2016-01-01,", "P1,negative,,2015-06-01", "P2,negative,,", "P3,negative,,"]
    file = registry.file(rows, "patient_id,result,event_date,lost_date")
    registry.run(f"ingest anchor {file} --anchor old --through 2020-01-01")
    later = [f"E{n},{('NORTH', 'West')[n % 2]},2020-06-01" for n in range(4)]
    registry.roster([*(row.upper() for row in first), *later], header, options)
    registry.run("anchor draw --anchor new --through 2021-01-01 --follow old --entrants 4 -o w.csv")
    results = ["P2,negative,", "P3,negative,", *(f"E{n},negative," for n in range(4))]
    registry.anchor(results, "new", "")


@slow_on_postgres
def test_entrants_are_in_their_group_however_their_roster_spells_it(registry):
    follow_with_entrants(registry)
    assert members(registry, "--where site=north") == (6, {"not_chosen": 2})
    assert members(registry, "--where site=West") == (2, {"not_chosen": 6})
    groups = surveil.link(registry.db, surveil.Selection(by="site")).groups
    assert {group.value: group.table.cells.size for group in groups} == {"North": 6, "West": 2}


def test_column_that_the_entrants_lack_is_refused(local):
    follow_with_entrants(local, "patient_id,hospital,diagnosed")
    assert "entrants were drawn from" in local.refusal("link --where site=North")
    assert members(local, "--where hospital=North --latest-roster")[0] == 6


def test_entrants_without_index_dates_do_not_change_the_others_time_scale(local):
    follow_with_entrants(local, options="")
    assert surveil.estimate(local.db).after_loss.value == pytest.approx(1 / 3)


def test_monthly_report_with_deaths_from_a_later_roster_binds_few_values(local, monkeypatch):
    """SQLite before 3.32 takes only 999."""
    load(local)
    local.roster(MEMBERS[:-1], ROSTER, DATES)
    connect = sqlite3.connect

    def limited(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 200)
        return connection

    monkeypatch.setattr(sqlite3, "connect", limited)
    local.run("report --every month -o report.json")


def test_entrants_that_a_top_up_added_are_spread_through_a_later_review(local):
    local.roster([f"P{n}" for n in range(40)])
    local.run("anchor draw --anchor a --through 2020-01-01 --size 20 --seed 1 -o a.csv")
    local.roster([*(f"P{n}" for n in range(40)), *(f"E{n}" for n in range(8))])
    local.run("anchor extend --anchor a --entrants 4 -o more.csv")
    local.run("anchor draw --anchor b --through 2021-01-01 --follow a -o b.csv")
    first_half = surveil.get_review(local.db, anchor="b").charts[:12]
    assert sum(chart.patient_id.startswith("E") for chart in first_half) == 2


def test_loss_before_the_index_date_is_warned_of_and_can_be_traced(local):
    local.roster(["1,2018-01-10,", "2,2018-01-10,"], ROSTER, DATES)
    file = local.file(
        ["1,negative,2018-01", "2,negative,2008-05-06"], "patient_id,result,lost_date"
    )
    told = local.run(f"ingest anchor {file} --anchor a --through 2022-05-01").stderr
    assert "a loss or death is dated before the member's index date on 1 row (line 3)" in told
    assert "lost by 2008-05-06" in surveil.explain(local.db, "2").mentions[-1].effect


def test_unmatched_records_are_the_same_in_a_large_file_as_in_a_small_one(local):
    """SQLite counts the two in different ways."""
    local.roster([f"P{n}" for n in range(200)])
    local.anchor("P0,negative, P1,positive,2020-01-01")
    local.roster([f"P{n}" for n in range(203)])
    rows = [f"P{n},positive,2020-01-01" for n in (*range(100, 205), 204)]
    local.stream(rows, "large")
    local.stream(rows[-20:], "small")
    assert [stream.unmatched for stream in surveil.link(local.db).streams] == [3, 3]


def test_uncovered_members_are_found_across_undone_rosters_and_gaps(local):
    local.roster("A B C")
    local.anchor("A,negative, B,positive,2020-01-01")
    local.roster("A B N1")
    local.run("imports undo 3")
    local.roster("A B N1 N2 N3")
    local.roster("A B C N1 N3")
    assert members(local, "") == (3, {"added": 2})
