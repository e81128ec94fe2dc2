"""Drawing an anchor, and taking its results back."""

import hashlib
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from surveil.readers.small_table import read_small_table
from tests.marks import slow_on_postgres
from tests.registry import write

MEMBERS = [f"p{n:03},{'North' if n < 70 else 'South' if n < 97 else 'Isle'}" for n in range(100)]
SITES = dict(member.split(",") for member in MEMBERS)
DRAW = "anchor draw --anchor a --through 2022-05-01"


@pytest.fixture
def study(registry):
    registry.roster(MEMBERS, "patient_id,site")
    return registry


def drawn(name="list.csv"):
    return [row["patient_id"] for _, row in read_small_table(name).rows]


@pytest.mark.parametrize("order", [MEMBERS, MEMBERS[::-1]], ids=["forward", "reversed"])
@slow_on_postgres
def test_sample_is_the_lowest_hashes_whatever_the_database_or_order(registry, order):
    registry.roster(order, "patient_id,site")
    registry.run(f"{DRAW} --size 10 --seed 7 -o list.csv")
    tickets = {hashlib.sha256(f"7:{id_.upper()}".encode()).hexdigest(): id_ for id_ in SITES}
    assert drawn() == [tickets[ticket] for ticket in sorted(tickets)[:10]]


def test_proportional_allocation_gives_each_stratum_at_least_two(study):
    study.run(f"{DRAW} --size 20 --strata site -o list.csv")
    assert Counter(map(SITES.get, drawn())) == {"North": 13, "South": 5, "Isle": 2}


def test_sizes_can_be_given_per_stratum(study):
    write("sizes.csv", "Site,size,members", ["north,4,70", "South,9.0,27", "Isle,3,3"])
    study.run(f"{DRAW} --allocation sizes.csv -o list.csv")
    assert Counter(map(SITES.get, drawn())) == {"North": 4, "South": 9, "Isle": 3}


def test_bad_allocation_shows_all_its_problems(study):
    write("sizes.csv", "site,size", ["North,1", "Moon,5", "Isle,4"])
    message = study.refusal(f"{DRAW} --allocation sizes.csv -o list.csv")
    assert all(part in message for part in ("Line 2", "Line 3", "Line 4", "row for: South"))
    assert not Path("list.csv").exists()


def test_workbook_is_blind_and_has_a_drop_down(local):
    local.roster(MEMBERS, "patient_id,site")
    local.run(f"{DRAW} --size 5 -o list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    header, *rows = book.active.values
    assert header == ("patient_id", "result", "event_date", "lost_date", "death_date")
    assert {row[1:] for row in rows} == {(None, None, None, None)}
    assert "positive" in book.active.data_validations.dataValidation[0].formula1
    book.active["B2"] = "positive"
    book.save("list.xlsx")
    local.run("ingest anchor list.xlsx --anchor a")
    assert local.cells() == {"n6": 1, "n37": 99}


@slow_on_postgres
def test_results_come_in_instalments_and_later_ones_correct(study):
    study.run(f"{DRAW} --size 4 --seed 1 -o list.csv")
    one, two, three, four = drawn()
    study.anchor(f"{one},positive, {two},negative,", "a", "")
    assert study.json("link")["nonresponse"] == 2
    output = study.anchor(f"{one},negative, {two},, {three},positive,", "a", "").stdout
    assert "corrects an earlier result or its date on 1 row (line 2)" in output
    assert "earlier result stands" in output
    assert study.cells() == {"n15": 2, "n6": 1, "n37": 97}
    assert "3 of 4" in study.run("status").stdout
    study.run("anchor worklist --anchor a -o rest.csv")
    assert drawn("rest.csv") == [four]


def test_member_who_was_not_drawn_or_is_not_on_the_roster_is_refused(study):
    study.run(f"{DRAW} --size 4 --seed 1 -o list.csv")
    other = next(id_ for id_ in SITES if id_ not in drawn())
    file = study.file(f"{drawn()[0]},negative, {other},positive, stranger,negative,")
    message = study.refusal(f"ingest anchor {file} --anchor a")
    assert 'not drawn for anchor "a" on 1 row (line 3)' in message
    assert "not on the roster (import 1) on 1 row (line 4)" in message
    assert other not in message.lower()
    assert "stranger" not in message.lower()


def test_draw_never_overwrites_a_worklist_or_an_anchor(study):
    study.run(f"{DRAW} --size 4 -o list.csv")
    before = drawn()
    assert "already exists" in study.refusal(f"{DRAW} --size 4 -o other.csv")
    assert "already exists" in study.refusal(
        "anchor draw --anchor b --through 2022-05-01 --size 4 -o list.csv"
    )
    assert drawn() == before


def test_nothing_is_drawn_if_the_worklist_cannot_be_written(study):
    study.refusal(f"{DRAW} --size 4 -o no-folder/list.csv")
    assert study.json("status")["cohorts"][0]["anchors"] == []


@slow_on_postgres
def test_anchors_design_changes_only_by_withdrawing_it(study):
    study.anchor("p001,negative,")
    command = "ingest anchor file2.csv --anchor review"
    assert "the date 2022-05-01" in study.refusal(f"{command} --through 2021-01-01")
    assert "no strata" in study.refusal(f"{command} --strata site")
    study.run("anchor withdraw --anchor review")
    study.run(f"{command} --strata site")
    assert len(study.json("link")["strata"]) == 3


@slow_on_postgres
def test_anchor_can_come_from_an_earlier_roster(study):
    study.roster([*MEMBERS, "p100,Isle"], "patient_id,site")
    study.anchor("p001,negative,", options="--roster 1")
    assert study.json("link")["cohort_size"] == 100


@slow_on_postgres
def test_worklist_under_a_mistyped_name_is_refused_unless_its_design_is_repeated(study):
    study.run(f"{DRAW} --size 20 --strata site -o list.csv")
    file = study.file([f"{member},negative," for member in drawn()])
    typo = f"ingest anchor {file} --anchor aa --through 2022-05-01"
    assert 'all its members were drawn for "a"' in study.refusal(typo)
    assert "This made a new anchor, beside a." in study.run(f"{typo} --strata site").output


@slow_on_postgres
def test_report_never_replaces_a_worklist_but_replaces_a_report(study):
    study.run(f"{DRAW} --size 20 -o list.xlsx")
    study.anchor([f"{member},negative," for member in drawn("list.xlsx")], "a")
    assert "is not a report" in study.refusal("report -o list.xlsx")
    assert len(drawn("list.xlsx")) == 20
    assert [study.json("report -o report.xlsx")["run"] for _ in range(2)] == [1, 2]


@slow_on_postgres
def test_anchor_said_to_cover_the_future_is_warned_of(study):
    study.anchor("p001,negative,", "now")
    assert "future-through" not in study.warnings()
    study.anchor("p002,negative,", "later", "--through 2922-05-01")
    assert "future-through" in study.warnings()


@slow_on_postgres
def test_positive_that_loses_its_date_is_noted_and_explains_the_gap_in_the_report(study):
    study.stream("p003,positive,2020-01-01")
    study.anchor("p001,positive,2021-03-04 p002,negative,")
    assert "to an undated one on 1 row" in study.anchor("p001,positive,").output
    study.run("report -o report.html")
    assert "not dated closely enough" in Path("report.html").read_text("utf-8")


@slow_on_postgres
def test_column_of_a_newer_roster_says_why_it_cannot_be_used(study):
    study.anchor("p001,negative,")
    study.roster([f"{member},east" for member in MEMBERS], "patient_id,site,region")
    assert "only on a newer roster" in study.refusal("link --by region")
