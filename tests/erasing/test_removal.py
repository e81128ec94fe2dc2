"""What goes, what stays, and how it is asked for."""

import random
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

import surveil
from surveil.cli import main
from surveil.common.provenance import current_user
from tests.database.registry import contents, is_postgres, sql
from tests.erasing.patient import (
    ID,
    JOB,
    SECRETS,
    assert_sound,
    erase,
    found_in,
    stored_bytes,
)
from tests.marks import slow_on_postgres
from tests.registry import Registry


@slow_on_postgres
def test_nothing_of_the_patient_is_left_and_every_count_is(traced):
    if is_postgres(traced.db):
        sql(traced.db, "ANALYZE")
    questions = ["--anchor a --by site", "--anchor b", "--anchor a --as-of 2020-03-01"]
    before = [traced.json(f"link {question}")["cells"] for question in questions]
    assert found_in(stored_bytes(traced.db)) == SECRETS

    result = traced.run(f"erase {ID.lower()} --yes")

    assert found_in(stored_bytes(traced.db)) == []
    assert found_in(result.output + traced.run("erase --log --format json").output) == []
    for place in ("backups", "exported sheets", "unmatched records under other details"):
        assert place in result.stdout
    assert ("dead rows" in result.stdout) == is_postgres(traced.db)
    assert [traced.json(f"link {question}")["cells"] for question in questions] == before
    assert_sound(traced)
    assert "Check it" in traced.refusal(f"explain {ID}")
    ((stand_in,),) = sql(
        traced.db, "SELECT DISTINCT patient_id FROM members WHERE line = 31 AND roster_id = 2"
    )
    assert "Check it" in traced.refusal(f"explain {stand_in}")
    assert [(e.user, e.cohort) for e in surveil.list_erasures(traced.db)] == [
        (current_user(), None)
    ]
    assert erase(traced)["outcome"] == "already-erased"
    assert len(surveil.list_erasures(traced.db)) == 1


def test_dry_run_counts_what_would_go_and_changes_nothing(traced_local):
    before = stored_bytes(traced_local.db)
    plan = surveil.erase(traced_local.db, ID, dry_run=True)
    assert stored_bytes(traced_local.db) == before
    (each,) = plan.cohorts
    assert (each.rosters, each.records, each.identity_records, each.links) == (2, 4, 4, 1)
    assert (each.anchors, each.results, set(each.kept_columns)) == (2, 2, {"site", "sex"})
    assert {"job", "mrn", "ssn", "last_name"} <= set(each.columns)
    assert surveil.erase(traced_local.db, ID).cohorts == plan.cohorts


def test_other_patients_rows_are_untouched(traced_local):
    before = contents(traced_local.db)
    erase(traced_local)
    after = contents(traced_local.db)
    for name in ("members", "records", "identity_records", "anchor_results", "drawn_members"):
        others = [row for row in before[name] if not found_in(str(row))]
        assert others
        assert len(after[name]) == len(before[name])
        assert all(row in after[name] for row in others)


@pytest.mark.parametrize(
    ("terminal", "answer", "is_erased"), [(False, "y", False), (True, "", False), (True, "y", True)]
)
def test_it_asks_first_and_without_a_terminal_needs_yes(
    traced_local, monkeypatch, terminal, answer, is_erased
):
    monkeypatch.setattr("surveil.cli.erase.has_terminal", lambda: terminal)
    result = CliRunner().invoke(main, ["--db", traced_local.db, "erase", ID], input=f"{answer}\n")
    assert "2 roster versions" in result.stderr
    assert ("--yes" in result.stderr) != terminal
    assert (result.exit_code == 0) == is_erased == (not found_in(stored_bytes(traced_local.db)))


@pytest.mark.parametrize("typed", ["Nobody-1", "''"])
def test_unknown_identifier_is_refused_and_not_repeated(local, typed):
    local.roster("A B")
    local.stream("A,positive, ,positive,")
    assert "nobody" not in local.refusal(f"erase {typed} --yes").lower()
    assert surveil.list_erasures(local.db) == []


@slow_on_postgres
def test_cancelled_erasure_changes_nothing(traced):
    def cancel(share):
        if share == 1:
            raise surveil.CancelledError

    before = contents(traced.db)
    with pytest.raises(surveil.CancelledError):
        surveil.erase(traced.db, ID, progress=cancel)
    assert contents(traced.db) == before


@slow_on_postgres
def test_every_cohort_is_cleared_unless_one_is_named(registry):
    for cohort in ("one", "two", "three"):
        registry.roster(f"{ID} P1", options=f"--cohort {cohort}")
    assert [c["cohort"] for c in erase(registry, options="--cohort two")["cohorts"]] == ["two"]
    registry.run(f"explain {ID} --cohort one")
    assert "1 members, 1 skipped" in registry.roster(f"{ID} P2", options="--cohort two").stdout
    assert "2 members, 0 skipped" in registry.roster(f"{ID} P2", options="--cohort one").stdout
    assert [c["cohort"] for c in erase(registry)["cohorts"]] == ["one", "three"]
    assert "1 members, 1 skipped" in registry.roster(f"{ID} P3", options="--cohort four").stdout
    assert found_in(stored_bytes(registry.db)) == []


@slow_on_postgres
def test_identifier_with_lost_or_extra_zeros_goes_too_and_stays_unmatched(registry):
    registry.roster("0704131 0704132")
    rows = "704131,positive, 000704131,positive, 704131.0,positive, 0704132,positive,"
    registry.stream(rows, options="--allow-unmatched")
    before = registry.json("link")
    assert erase(registry, "0704131")["cohorts"][0]["records"] == 3
    assert found_in(stored_bytes(registry.db), ["704131"]) == []
    assert registry.json("link") == before
    assert surveil.write_unmatched(registry.db, 2, "unmatched.csv") == 0
    assert "2 skipped" in registry.stream("704131,negative, 0000704131,negative,").stdout


def test_member_whose_number_differs_only_in_zeros_is_somebody_else(local):
    local.roster("042 42 7")
    assert "leading zeros" in local.refusal("erase 0042 --yes")
    assert [c["code"] for c in erase(local, "042")["cautions"]] == ["other-zeros"]
    local.run("explain 42")
    assert "1 positive, 0 negative" in local.stream("42,positive, 042,negative,").stdout


def test_same_number_from_another_naaccr_registry_is_somebody_else(local):
    header = "patientIdNumber,registryId"
    local.roster("00704131,0000001501 00000002,0000001501", header, "--cohort north")
    local.roster("00704131,0000001502 00000002,0000001502", header, "--cohort south")
    assert "--cohort" in local.refusal("erase 00704131 --yes")
    local.roster("00555123,0000001501 00000002,0000001501", header, "--cohort north")
    erase(local, "00555123")
    for registry, skipped in (("1501", 1), ("1502", 0)):
        rows = f"00555123,{registry} 00000002,{registry}"
        assert f"{skipped} skipped" in local.roster(rows, header, f"--cohort r{registry}").stdout


def test_rare_group_stays_only_if_a_run_needs_it_and_that_is_said(traced_local):
    traced_local.run("report --anchor a --by job -o jobs.json")
    assert "rare-value-kept" in [caution["code"] for caution in erase(traced_local)["cautions"]]
    assert found_in(stored_bytes(traced_local.db)) == [JOB]
    assert_sound(traced_local)


@slow_on_postgres
def test_member_noted_as_signalled_keeps_their_stratum(registry):
    registry.roster([ID, *(f"P{n}" for n in range(19))])
    registry.stream(f"{ID},positive,2020-01-01 P1,positive,2020-01-01 P2,positive,2020-01-01")
    registry.run("streams set lab --signal")
    registry.run("anchor draw --anchor a --through 2022-05-01 --size 8 --signal-share 0.3 -o a.csv")
    before = registry.json("link --anchor a")["signalled"]
    erase(registry)
    assert found_in(stored_bytes(registry.db)) == []
    assert registry.json("link --anchor a")["signalled"] == before
    registry.run("anchor extend --anchor a --size 20 -o more.csv")


def test_no_copy_is_left_in_interior_or_long_freed_pages(local):
    ids = [f"K{number}" for number in random.Random(1).sample(range(10**8, 10**9), 3000)]
    local.roster(ids)
    with closing(sqlite3.connect(local.db)) as other:
        other.executescript(
            "PRAGMA secure_delete = 0; CREATE TABLE t AS SELECT * FROM members; DROP TABLE t"
        )
        (root,) = other.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'members'"
        ).fetchone()
        (size,) = other.execute("PRAGMA page_size").fetchone()
    content = stored_bytes(local.db)
    page = content[(root - 1) * size : root * size]
    assert page[0] == 2, "The file format's mark of an interior index page."
    patient_id = found_in(page, ids)[0]
    assert content.count(patient_id.encode()) > 1
    erase(local, patient_id)
    assert found_in(stored_bytes(local.db), [patient_id]) == []


@slow_on_postgres
def test_runs_of_the_first_release_verify_after_erasures(registry):
    dump = Path(__file__).parents[1] / "release" / "format-0001.sql"
    with closing(sqlite3.connect("old.db")) as connection:
        connection.executescript(dump.read_text("utf-8"))
    Registry("old.db").run("db upgrade")
    Registry("old.db").run(f"db copy {registry.db}")
    # A case with a shared key, one linked by key, one by the model, one by review, and a stranger.
    for patient_id in ("000", "009", "012", "015", "777"):
        erase(registry, patient_id)
    assert found_in(stored_bytes(registry.db), ["Votobino", "201823753", "Twin", '"R9"']) == []
    assert_sound(registry)


def test_index_date_stays_for_the_rules_and_that_is_said(local):
    local.roster("A,2020-01-01 B,2020-02-02", "patient_id,dx", "--cohort s --index-date dx")
    local.stream("A,positive,2020-12-01 B,positive,2020-03-01")
    local.run("streams set lab --from-day 180")
    assert "stand-in keeps the index date, so" in local.run("erase A --yes").stdout
    assert local.cells() == {"n4": 1, "n37": 1}
