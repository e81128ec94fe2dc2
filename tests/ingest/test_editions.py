"""A file that older readers read is read afresh, although its hash is unchanged."""

from contextlib import contextmanager

import pytest
from sqlalchemy import text

import surveil
from surveil.store.database.connection import writing
from tests.marks import slow_on_postgres
from tests.registry import write

REDCAP = "record_id,recur___1,recur___unk,review_complete"
REVIEW = "--anchor review --through 2022-05-01 --result-column recur___1"


@pytest.fixture
def study(registry):
    registry.roster("A B C D")
    return registry


@contextmanager
def first_edition(registry, misreading=None):
    """Leave what is ingested meanwhile as release 1.0 would have stored it."""
    yield
    with writing(registry.db) as connection:
        connection.execute(text("UPDATE imports SET edition = NULL"))
        if misreading:
            connection.execute(text(misreading))


def summary(registry, command):
    return " ".join(registry.run(command).stdout.split())


def states(registry):
    return [each["state"] for each in registry.json("imports list")["imports"]]


@pytest.mark.parametrize("options", ["", "--replace", "--date-format year-first"])
@slow_on_postgres
def test_streams_file_is_read_afresh_once_and_old_runs_still_verify(study, options):
    file = study.file("A,positive,202203151430")
    with first_edition(study, "UPDATE records SET event_date = '2022-03-31'"):
        study.run(f"ingest stream {file} --stream lab")
        study.anchor("A,positive,2022-01-01 B,negative,", options="--through 2022-03-20")
    study.run("report -o before.html")
    assert "n2" not in study.cells()
    again = f"ingest stream {file} --stream lab {options}"
    assert "read afresh, and supersedes import 2" in summary(study, again)
    assert study.cells()["n2"] == 1
    assert states(study) == ["active", "superseded", "active", "active"]
    assert "Already stored as import 4" in summary(study, again)
    study.run("runs verify 1")


def test_file_read_afresh_has_its_own_options_and_the_stream_keeps_the_latest(local):
    local.roster("A B C D")
    january = local.file("A,yes", "member,result")
    with first_edition(local):
        local.run(f"ingest stream {january} --stream lab --id-column member")
        local.run(f"ingest stream {local.file('B,yes', 'id,result')} --stream lab --id-column id")
    local.run(f"ingest stream {january} --stream lab")
    local.run(f"ingest stream {local.file('C,yes', 'id,result')} --stream lab")
    assert states(local) == ["active", "superseded", "active", "active", "active"]


def test_file_read_afresh_does_not_become_the_streams_latest(study):
    january = study.file("A,negative,")
    with first_edition(study):
        study.run(f"ingest stream {january} --stream lab")
        study.stream("B,negative,", options="--negatives-final")
    assert surveil.link(study.db).cells.n3 == 2
    study.run(f"ingest stream {january} --stream lab")
    assert surveil.link(study.db).cells.n3 == 2
    march = surveil.preview(study.file("C,negative,"), db=study.db, stream="lab")
    assert march.mapping.negatives_final


def test_file_that_was_replaced_is_not_brought_back(local):
    local.roster("A B")
    old = local.file("A,positive,")
    with first_edition(local):
        local.run(f"ingest stream {old} --stream lab")
        local.stream("B,positive,", options="--replace")
    assert "Already stored" in summary(local, f"ingest stream {old} --stream lab")


def test_refusal_says_that_the_old_reading_still_counts(local):
    local.roster("A B")
    file = local.file("A,positive,1931331600")
    with first_edition(local, "UPDATE imports SET mapping = '{}'"):
        local.run(f"ingest stream {file} --stream lab --date-format sas")
    message = " ".join(local.refusal(f"ingest stream {file} --stream lab").split())
    assert "cannot be read as dates" in message
    assert "still counts" in message


def test_refusal_of_a_roster_says_that_the_old_reading_still_counts(local):
    file = local.file("A,north B,south", "member,site")
    with first_edition(local):
        local.run(f"ingest cohort {file} --cohort c --id-column member")
    assert "still counts" in " ".join(local.refusal(f"ingest cohort {file}").split())
    assert "still counts" not in local.refusal(f"ingest cohort {file} --cohort other")


@pytest.fixture
def misread_review(study):
    """Its unknowns, B and C, were stored as negative."""
    file = study.file("A,1,0,2 B,0,1,2 C,0,1,2 D,0,0,2", REDCAP)
    with first_edition(study, "UPDATE anchor_results SET positive = false WHERE positive IS NULL"):
        study.stream("A,positive,")
        study.run(f"ingest anchor {file} {REVIEW}")
    assert study.cells() == {"n2": 1, "n15": 3}
    return f"ingest anchor {file} {REVIEW}"


def test_instalment_read_afresh_stays_behind_later_corrections(study, misread_review):
    study.anchor("D,positive,")
    study.run("report -o before.html")
    assert "read afresh, and supersedes import 3" in summary(study, misread_review)
    assert study.cells() == {"n2": 1, "n6": 1, "n37": 2}
    assert "Already stored as import 5" in summary(study, misread_review)
    study.run("runs verify 1")
    study.run("imports undo 4")
    assert study.cells() == {"n2": 1, "n15": 1, "n37": 2}


def test_undoing_the_fresh_reading_brings_back_the_old(study, misread_review):
    study.run(misread_review)
    study.run("imports undo 4")
    assert study.cells() == {"n2": 1, "n15": 3}


def test_anchor_is_withdrawn_with_both_readings(study, misread_review):
    study.run(misread_review)
    study.run("anchor withdraw --anchor review")
    assert states(study)[2:] == ["withdrawn", "withdrawn"]


def test_roster_read_afresh_is_a_new_version(registry):
    command = f"ingest cohort {write('roster.csv', 'patient_id', 'AB')} --cohort study"
    with first_edition(registry):
        registry.run(command)
        registry.stream("A,positive,")
        registry.anchor("A,positive, B,negative,")
    assert "read afresh, and supersedes import 1" in summary(registry, command)
    assert "Already stored as import 4" in summary(registry, command)
    assert registry.cells() == {"n2": 1, "n15": 1}
