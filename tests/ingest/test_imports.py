"""Each file is an import: counted, remembered, superseded or undone."""

import zipfile
from pathlib import Path

import pytest

from surveil.readers.small_table import read_small_table
from tests.marks import slow_on_postgres


@pytest.fixture
def study(registry):
    registry.roster("A B C D")
    return registry


def states(registry):
    return [
        each["state"]
        for each in registry.json("imports list")["imports"]
        if each["kind"] == "stream"
    ]


def newest(registry):
    return registry.json("imports list")["imports"][-1]["id"]


def test_summary_accounts_for_every_row(study):
    file = study.file(
        "A,pos,,C50 B,neg,,C50 C,,,C50 X,pos,,C50 Y,neg,,C50 D,pos,,C18",
        "patient_id,result,event_date,site",
    )
    output = study.run(f"ingest stream {file} --stream lab --where site=C50").stdout
    assert "6 rows read: 1 positive, 1 negative, 1 unknown, 2 unmatched, 1 skipped" in output


@slow_on_postgres
def test_dry_run_stores_nothing(study):
    assert "1 positive" in study.stream("A,positive,", options="--dry-run").stdout
    study.anchor("A,positive,", options="--dry-run")
    study.roster("A B", options="--dry-run")
    assert len(study.json("imports list")["imports"]) == 1
    assert study.json("status")["cohorts"][0]["anchors"] == []


def test_dry_run_bad_roster_and_reading_commands_create_no_database(local):
    local.roster("A B", options="--cohort study --dry-run")
    assert "line" in local.refusal(f"ingest cohort {local.file('A a', 'patient_id')} --cohort x")
    assert "--cohort" in local.refusal("ingest cohort file1.csv")
    assert "ingest cohort" in local.refusal("link")
    assert "ingest cohort" in local.run("status").stdout
    assert not Path(local.db).exists()


@pytest.mark.parametrize("target", ["cohort", "stream --stream lab", "anchor --anchor review"])
@slow_on_postgres
def test_same_file_again_changes_nothing(study, target):
    command = f"ingest {target} {study.file('A,positive,')}"
    study.run(command)
    assert "nothing changed" in study.run(command).stdout
    assert len(study.json("imports list")["imports"]) == 2


@slow_on_postgres
def test_same_file_read_another_way_is_refused_unless_it_replaces(study):
    command = f"ingest stream {study.file('A,maybe, B,positive,')} --stream lab"
    study.run(f"{command} --positive maybe")
    assert "imports undo" in study.refusal(f"{command} --negative maybe")
    study.run(f"{command} --negative maybe --replace")
    assert study.cells() == {"n4": 1, "n37": 3}


@slow_on_postgres
def test_stream_remembers_its_mapping_until_told_to_forget(study):
    study.run(f"ingest stream {study.file('A', 'Ref')} --stream lab --id-column ref --all-positive")
    study.run(f"ingest stream {study.file('B', 'Ref')} --stream Lab")
    study.stream("C,negative,", options="--forget-mapping")
    assert study.cells() == {"n4": 2, "n37": 2}


@slow_on_postgres
def test_replace_supersedes_and_undo_brings_back(study):
    study.stream("A,positive,")
    study.stream("B,positive,")
    files = f"{study.file('C,positive,')} {study.file('D,negative,')}"
    study.run(f"ingest stream {files} --stream lab --replace")
    assert study.cells() == {"n4": 1, "n37": 3}
    assert "nothing changed" in study.run(f"ingest stream {files} --stream lab --replace").stdout
    assert "counts again" in study.run(f"imports undo {newest(study) - 1}").stdout
    assert states(study) == ["active", "active", "withdrawn", "active"]
    assert study.cells() == {"n4": 2, "n37": 2}


def test_undoing_the_middle_of_a_chain_revives_nothing(study):
    for member in "ABC":
        study.stream(f"{member},positive,", options="--replace")
    study.run(f"imports undo {newest(study) - 1}")
    assert states(study) == ["superseded", "withdrawn", "active"]


@slow_on_postgres
def test_undone_file_can_be_ingested_again(study):
    study.stream("A,positive,")
    study.run(f"imports undo {newest(study)}")
    assert study.cells() == {"n37": 4}
    study.run("ingest stream file2.csv --stream lab")
    assert study.cells() == {"n4": 1, "n37": 3}


@slow_on_postgres
def test_each_of_several_files_is_its_own_transaction(study):
    files = f"{study.file('A,positive,')} {study.file('B,perhaps,')}"
    assert "stored: none" in study.refusal(f"ingest stream {files} --stream lab --replace")
    result = study.invoke(f"ingest stream {files} --stream lab")
    assert result.exit_code == 1
    assert "Files stored: file2.csv. Not stored: file3.csv." in result.stderr
    assert study.cells() == {"n4": 1, "n37": 3}


@slow_on_postgres
def test_roster_cannot_be_pulled_from_under_an_anchor(study):
    study.anchor("A,negative,")
    assert "roster of anchor review" in study.refusal("imports undo 1")
    study.run(f"imports undo {newest(study)}")
    study.run("imports undo 1")
    assert "has no roster" in study.refusal("link")


@slow_on_postgres
def test_file_in_which_nothing_matches_is_refused_unless_insisted_on(study):
    command = f"ingest stream {study.file('X,positive, Y,negative,')} --stream lab"
    assert "wrong column or cohort" in study.refusal(command)
    study.run(f"{command} --allow-unmatched")
    assert study.json("link")["unmatched"] == 2


@pytest.mark.parametrize("target", ["stream --stream lab", "anchor --anchor review"])
@slow_on_postgres
def test_lost_leading_zeros_are_refused_until_restored(registry, target):
    registry.roster("0012 0345 6789")
    command = f"ingest {target} {registry.file('6789,positive, 12,positive, 345,positive,')}"
    message = registry.refusal(command)
    assert "2 rows (first on line 3)" in message
    assert "--pad-ids" in message
    registry.run(f"{command} --pad-ids")
    assert "n37" not in registry.cells()
    assert "nothing changed" in registry.run(f"{command} --pad-ids").stdout


def test_small_file_is_checked_against_a_large_roster_as_any_other_is(registry):
    registry.roster([f"{number:04}" for number in range(100)])
    file = registry.file("0007,positive, 12,positive, X9,negative,")
    assert "1 row (first on line 3)" in registry.refusal(f"ingest stream {file} --stream lab")
    (stored,) = registry.json(f"ingest stream {file} --stream lab --pad-ids")["imports"]
    assert (stored["counts"]["positive"], stored["counts"]["unmatched"]) == (2, 1)


def test_roster_that_lost_its_zeros_is_noticed(registry):
    registry.roster("12 345 6789")
    file = registry.file("0012,positive, 6789,positive,")
    assert "roster has probably lost" in registry.refusal(f"ingest stream {file} --stream lab")


def test_longer_identifier_is_not_mistaken_for_a_padded_one(registry):
    registry.roster("0012 6789")
    registry.stream("10012,positive, 6789,positive,")
    assert registry.json("link")["unmatched"] == 1


@slow_on_postgres
def test_bad_rows_can_be_skipped_and_are_written_out(study):
    file = study.file("A,positive,2020-01-01 B,positive,2020-13-45")
    study.refusal(f"ingest stream {file} --stream lab")
    assert "already exists" in study.refusal(
        f"ingest stream {file} --stream lab --skip-bad-rows {file}"
    )
    study.run(f"ingest stream {file} --stream lab --skip-bad-rows bad.csv")
    assert [row["line"] for _, row in read_small_table("bad.csv").rows] == ["3"]
    assert study.cells() == {"n4": 1, "n37": 3}
    assert (
        "nothing changed"
        in study.run(f"ingest stream {file} --stream lab --skip-bad-rows bad.csv").output
    )
    again = f"ingest stream {study.file('C,positive,')} --stream lab --skip-bad-rows"
    assert "already exists" in study.refusal(f"{again} bad.csv")
    study.run(f"{again} none.csv")
    study.stream("D,positive,", options="--skip-bad-rows none.csv")
    assert not read_small_table("none.csv").rows


def test_replacing_much_with_little_warns_and_the_old_file_says_it_does_not_count(study):
    old = study.file("A,positive, B,positive, C,positive,")
    study.run(f"ingest stream {old} --stream lab")
    assert "If it is not cumulative" in study.stream("D,positive,", options="--replace").stderr
    assert "no longer counts" in study.run(f"ingest stream {old} --stream lab").stdout


@slow_on_postgres
def test_filter_on_another_column_adds_to_the_remembered_one(study):
    def ingest(rows, options):
        file = study.file(rows, "patient_id,site,status")
        return study.run(f"ingest stream {file} --stream lab --all-positive {options}").output

    ingest("A,breast,final B,lung,final", "--where site=breast")
    summary = ingest("B,lung,final C,breast,draft A,breast,final", "--where status=final")
    assert "--where site=breast --where status=final left out 2 rows" in summary
    assert study.cells() == {"n4": 1, "n37": 3}
    ingest("B,lung,final C,breast,draft", "--where Site=*")
    assert study.cells() == {"n4": 2, "n37": 2}


def test_identifiers_written_as_decimals_are_refused(registry):
    registry.roster("1001 1002")
    file = registry.file("1001,positive, 1002.0,positive,")
    assert 'line 3) match the roster only once a final ".0"' in registry.refusal(
        f"ingest stream {file} --stream lab"
    )


def test_unmatched_records_are_written_out_as_text(study):
    study.stream("A,positive, =1+1,negative,2020-02-03")
    study.run(f"imports show {newest(study)} --unmatched out.csv")
    assert "3,'=1+1,negative,2020-02-03" in Path("out.csv").read_text(encoding="utf-8-sig")
    assert read_small_table("out.csv").rows[0][1]["patient_id"] == "=1+1"


@slow_on_postgres
def test_explain_gives_files_lines_and_effects(study):
    study.stream("B,positive, A,positive,2023-01-01 A,positive,2020-01-01")
    study.anchor("A,positive,")
    study.anchor("A,negative,")
    found = study.json("explain a")
    assert (found["cell"], found["discordant"]) == ("n15", True)
    assert [(m["file_name"], m["line"], m["effect"]) for m in found["mentions"]] == [
        ("file1.csv", 2, "makes them a member"),
        ("file2.csv", 3, "none: after the as-of date"),
        ("file2.csv", 4, "flags them"),
        ("file3.csv", 2, "replaced by a later instalment"),
        ("file4.csv", 2, "the anchor's result"),
    ]
    assert "NOBODY" not in study.refusal("explain NOBODY")


def test_names_stay_text_in_sql(registry):
    name = "x'); DROP TABLE members; --"
    registry.roster("A B", options=f'--cohort "{name}"')
    registry.stream("A,positive,", f'"{name}"')
    assert registry.json("link")["streams"][0]["name"] == name


def test_two_files_of_one_zip_can_feed_one_stream(local):
    local.roster("A B C")
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.writestr("north.csv", "patient_id,result\nA,positive\n")
        archive.writestr("south.csv", "patient_id,result\nB,positive\n")
    for name in ("north.csv", "south.csv"):
        local.run(f"ingest stream both.zip --stream lab --zip-member {name}")
    assert local.cells() == {"n4": 2, "n37": 1}
