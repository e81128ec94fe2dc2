"""Dates of death on a roster, and dates of loss and death in an anchor's file."""

from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import select, update

import surveil
from surveil.model.mapping import ColumnMapping
from surveil.readers.anchor import read_anchor
from surveil.readers.roster import read_roster
from surveil.store.anchors import find_anchor, member_results
from surveil.store.cohorts import find_cohort
from surveil.store.database.connection import reading, writing
from surveil.store.schema import AnchorRow, MemberRow
from tests.marks import slow_on_postgres
from tests.registry import write

REVIEW = "patient_id,result,event_date,lost_date,death_date"
ROSTER = "patient_id,diagnosed,died"
DATED = "--cohort study --index-date diagnosed --death-date died"
MEMBERS = "A,2020-05-01, B,2020-05-01, C,2020-05-01,2021-11-30 D,2020-05, E,,2021"


@pytest.fixture
def study(registry):
    registry.roster(MEMBERS, ROSTER, DATED)
    return registry


def review(registry, rows, name="a", options="--through 2022-06-15", header=REVIEW):
    return registry.run(f"ingest anchor {registry.file(rows, header)} --anchor {name} {options}")


def said(result):
    return " ".join(result.output.split())


def findings(registry, name="a"):
    """Each member's result, with the last possible days of their event, loss and death."""
    with reading(registry.db) as connection:
        anchor = find_anchor(connection, find_cohort(connection, None), name)
        found = {key: each.finding for key, each in member_results(connection, anchor).items()}
    return {
        key: (f.positive, *(day and str(day) for day in (f.latest, f.lost_latest, f.death_latest)))
        for key, f in found.items()
    }


def read(tmp_path, header, rows, **options):
    return read_anchor(write(tmp_path / "a.csv", header, rows.split()), ColumnMapping(**options))


def test_roster_death_dates_may_be_partial_and_are_never_a_group(tmp_path):
    rows = [f"P{n},{'2021' if n % 2 else ''}" for n in range(20)]
    file = write(tmp_path / "r.csv", "patient_id,died", rows)
    roster = read_roster(file, ColumnMapping(death_date="died"))
    assert roster.members.select("death_earliest", "death_latest").rows()[:2] == [
        (None, None),
        (date(2021, 1, 1), date(2021, 12, 31)),
    ]
    assert (roster.death_column, roster.groupable) == ("died", [])


def test_an_obvious_death_column_is_noted_and_guessed_but_not_read(tmp_path):
    file = write(tmp_path / "r.csv", "patient_id,Date of death,died", ["A,2021-03-04,Y", "B,,N"])
    roster = read_roster(file, ColumnMapping())
    (note,) = roster.notes
    assert roster.death_column is None
    assert '--death-date "Date of death"' in note
    assert not read_roster(file, ColumnMapping(death_date="none")).notes
    preview = surveil.preview(file, kind="roster")
    assert (preview.mapping.death_date, preview.guessed) == ("Date of death", ("death_date",))


@pytest.mark.parametrize("named", [None, "dateOfLastContact"])
def test_naaccr_last_contact_is_a_death_only_for_the_dead(tmp_path, named):
    header = "patientIdNumber,vitalStatus,dateOfLastContact"
    file = write(tmp_path / "r.csv", header, ["1,1,20220301", "2,0,202102", "3,,20220301"])
    roster = read_roster(file, ColumnMapping(death_date=named))
    assert roster.members["death_latest"].to_list() == [None, date(2021, 2, 28), None]
    assert roster.attributes["dateoflastcontact"].null_count() == 0


def test_doubtful_roster_deaths_are_noted(study):
    message = said(study.roster("A,2020-05-01,2019-01-01 B,2020-05-01,2020", ROSTER, DATED))
    assert "gives every member a date of death" in message
    assert "before the member's index date on 1 row (line 2)" in message
    assert "It has no death dates" in said(study.roster(MEMBERS, ROSTER, "--index-date diagnosed"))


def test_dates_after_the_review_are_ignored_and_a_partial_one_is_cut(study):
    done = review(study, "A,no,,2021-02-03, B,no,,,2022-06 C,no,,2022-06-16,2023 D,,,2021-01-01,")
    assert findings(study) == {
        "A": (False, None, "2021-02-03", None),
        "B": (False, None, None, "2022-06-15"),
        "C": (False, None, None, None),
        "D": (None, None, None, None),
    }
    assert "dated after 2022-06-15 on 1 row (line 4), and is ignored" in said(done)
    assert "has no result on 1 row (line 5)" in said(done)


def test_each_column_has_its_own_date_format(tmp_path):
    rows = "A,yes,2021-03-04,, B,no,,25/04/2021,04/25/2022 C,no,,03/04/2021,03/04/2022"
    last = read(tmp_path, REVIEW, rows).results.row(2, named=True)
    assert (last["lost_latest"], last["death_latest"]) == (date(2021, 4, 3), date(2022, 3, 4))


def test_an_ambiguous_loss_is_refused_until_the_format_is_given(tmp_path):
    rows = "A,yes,25/04/2021,, B,no,,03/04/2021,"
    with pytest.raises(surveil.InputError, match=r'"lost_date" has dates that could be'):
        read(tmp_path, REVIEW, rows)
    results = read(tmp_path, REVIEW, rows, date_format="day-first").results
    assert results["lost_latest"].to_list() == [None, date(2021, 4, 3)]


@pytest.mark.parametrize(
    ("header", "options", "is_read"),
    [
        ("death_date", {}, True),
        ("DOD", {"death_column": "dod"}, True),
        ("death_date", {"death_column": "none"}, False),
        ("roster_death_date", {}, False),
    ],
)
def test_a_death_is_never_taken_for_the_event(tmp_path, header, options, is_read):
    file = read(tmp_path, f"patient_id,result,{header}", "A,yes,2021-03-04", **options)
    assert file.results.select("event_date", "death_latest").rows() == [
        (None, date(2021, 3, 4) if is_read else None)
    ]


def test_the_worklists_copy_of_the_roster_cannot_be_named(tmp_path):
    with pytest.raises(surveil.InputError, match="copy of the roster"):
        read(tmp_path, f"{REVIEW},roster_death_date", "A,no,,,,", death_column="roster_death_date")


@pytest.mark.parametrize("where", [{}, {"redcap_repeat_instrument": ("review",)}])
def test_redcap_death_on_another_form_reaches_the_result(tmp_path, where):
    header = "record_id,redcap_repeat_instrument,redcap_repeat_instance,death_date,vital_complete,"
    header += "result,event_date,lost_date,review_complete"
    rows = "1,,,2021-03-04,2,,,, 1,review,1,,,0,,,2 "
    rows += "2,,,NASK,2,,,, 2,review,1,,,0,,,2 2,review,2,,,0,,2020-07-08,2"
    results = read(tmp_path, header, rows, where=where).results
    assert results.select("positive", "lost_latest", "death_latest").rows() == [
        (False, None, date(2021, 3, 4)),
        (False, date(2020, 7, 8), None),
    ]


@slow_on_postgres
def test_an_earlier_releases_anchor_reads_deaths_only_when_named(study):
    review(study, "A,no,,,")
    with writing(study.db) as connection:
        connection.execute(update(AnchorRow).values(asks_for_losses=False))
    assert '"death_date" was not read' in said(review(study, "B,no,,,2021-01-02"))
    review(study, "C,no,,,2021-01-03", options="--death-column death_date")
    assert [findings(study)[key][3] for key in "BC"] == [None, "2021-01-03"]


@slow_on_postgres
def test_a_later_instalment_corrects_a_loss(study):
    review(study, "A,no,,2021-01-01, B,no,,2021-01-01,")
    message = said(review(study, "A,no,,2021-02-02, B,no,,,"))
    assert "corrects an earlier result or its date on 1 row (line 2)" in message
    assert "removes an earlier date of loss or death on 1 row (line 3)" in message
    assert [findings(study)[key][2] for key in "AB"] == ["2021-02-02", None]


@pytest.fixture
def followed(study):
    review(study, "A,no,,2022-06, B,no,,,")
    study.run("anchor draw --anchor b --follow a --through 2023-06-15 -o list.csv")
    return study


LOST, FOLLOWED = (False, None, "2022-06-15", None), (False, None, None, None)


@pytest.mark.parametrize(
    ("row", "first_year", "second_year"),
    [
        ("A,no,,2022-06,", LOST, LOST),
        ("A,no,,,", FOLLOWED, FOLLOWED),
        ("A,no,,2023-01-01,", FOLLOWED, (False, None, "2023-01-01", None)),
        ("A,no,,,2021-05-06", *[(False, None, None, "2021-05-06")] * 2),
        ("A,yes,2021-05-06,,", *[(True, "2021-05-06", None, None)] * 2),
        ("A,yes,,,", *[(True, None, None, None)] * 2),
    ],
)
@slow_on_postgres
def test_a_correction_to_a_carried_loss_reaches_both_years(followed, row, first_year, second_year):
    review(followed, row, "b", "")
    assert (findings(followed)["A"], findings(followed, "b")["A"]) == (first_year, second_year)


@slow_on_postgres
def test_a_file_without_the_columns_leaves_a_carried_loss(followed):
    assert "already carried" in said(followed.anchor("A,no,", "b", ""))
    assert findings(followed)["A"] == findings(followed, "b")["A"] == LOST


@slow_on_postgres
def test_last_years_file_is_refused_although_it_has_a_later_death(study):
    rows = "A,yes,2021-01-01,, B,no,,,2022-08-01"
    review(study, rows)
    again = f"ingest anchor {study.file(rows, REVIEW)} --anchor b --through 2023-06-15"
    assert "--same-results" in study.refusal(again)


def slips(registry, command):
    warnings = registry.json(command)["warnings"]
    return [each["finding"] for each in warnings if each["code"] == "before-index"]


def test_an_anchors_slips_are_warned_of_by_line(study):
    rows = "A,yes,2010-07-09,, B,yes,2021-03,2021-02-28, C,yes,2021-12,, D,yes,2020-05-01,,2020 "
    file = study.file(rows + "E,yes,2021-12-31,,2021-12-30", REVIEW)
    assert slips(study, f"ingest anchor {file} --anchor a --through 2022-06-15") == [
        f"In {file}, an event is dated before the member's index date on 1 row (line 2), and "
        "an event is dated after the member was lost to follow-up on 1 row (line 3), and "
        "an event is dated after the member's death on 2 rows (lines 4, 6)."
    ]


EARLY = "an event is dated before the member's index date on 1 row (line 2)"
LATE = "an event is dated after the member's death on 1 row (line 4)"


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("--trusted", f"{EARLY}, and {LATE}"), ("--from-day 0", LATE), ("--signal", None)],
)
@slow_on_postgres
def test_a_streams_slips_depend_on_its_rule(study, rule, expected):
    study.stream("A,no,")
    study.run(f"streams set lab {rule}")
    file = study.file("A,yes,2010-07-09 B,no,2010-07-09 C,yes,2021-12 C,yes,2021 D,yes,2020 E,yes,")
    findings = [f"In {file}, {expected}."] if expected else []
    assert slips(study, f"ingest stream {file} --stream lab") == findings


def test_raw_claims_have_no_slips(study):
    file = study.file("A,C78,2010-07-09", "patient_id,dx,event_date")
    assert not slips(study, f"ingest stream {file} --stream claims --code-column dx --codes C78")


def test_a_small_file_has_its_slips_and_unmatched_records_told_apart(registry):
    registry.roster([f"P{n},2020-05-01," for n in range(100)], ROSTER, DATED)
    file = registry.file("P1,yes,2010-07-09 X,yes,2010-07-09 P2,yes,2021-01-01")
    (finding,) = slips(registry, f"ingest stream {file} --stream lab")
    counts = surveil.list_imports(registry.db)[-1].counts
    assert finding.endswith(f"{EARLY}.")
    assert (counts.positive, counts.unmatched) == (2, 1)


def test_records_linked_by_a_key_have_slips_too(registry):
    registry.roster("A,2020-05-01,,M1 B,2020-05-01,,M2", f"{ROSTER},mrn", DATED)
    file = registry.file("M1,yes,2010-07-09 M2,yes,2021-01-01", "mrn,result,event_date")
    (finding,) = slips(registry, f"ingest stream {file} --stream lab --link-on mrn")
    assert finding.endswith(f"{EARLY}.")


@slow_on_postgres
def test_a_stand_in_keeps_the_dates_but_not_the_rosters_text(registry):
    registry.roster(MEMBERS.replace("2021-11-30", "30NOV2021"), ROSTER, DATED)
    review(registry, "A,yes,2021-01-01,, B,no,,2021-02-03, C,no,,,2021-11-30 D,no,,,")
    registry.run("report -o first.json")
    assert "the date of death" in said(registry.run("erase C --yes"))
    registry.run("erase B --yes")
    assert [run["differences"] for run in registry.json("runs verify")["runs"]] == [[]]
    with reading(registry.db) as connection:
        member = connection.execute(select(MemberRow).filter_by(line=4)).one()
    assert (member.attributes, member.death_latest) == (None, date(2021, 11, 30))
    assert not Path(registry.db).is_file() or b"30NOV2021" not in Path(registry.db).read_bytes()
