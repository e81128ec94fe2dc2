import json
import os
from pathlib import Path

import pytest

from surveil import Selection, link
from surveil.store.database import copies
from surveil.store.database.connection import writing
from tests.database.registry import contents, sql, stream_file, surveil, table_names, write_csv


def test_copy_holds_everything_and_goes_on_working(registry_file, db):
    assert "4 imports and 1 run" in surveil(registry_file, "db", "copy", db).stdout
    assert contents(db) == contents(registry_file)
    surveil(db, "runs", "verify")
    surveil(db, "ingest", "stream", stream_file("claims.csv", 30), "--stream", "claims")
    surveil(db, "report", "-o", "next.json")
    assert [run.id for run in contents(db)["runs"]] == [1, 2]
    surveil(db, "db", "check")


def test_copy_in_many_batches_keeps_superseded_imports(registry_file, db, monkeypatch):
    monkeypatch.setattr(copies, "_BATCH_ROWS", 2)
    surveil(registry_file, "db", "copy", db)
    assert contents(db) == contents(registry_file)


def test_copy_does_not_print_the_password(registry_file, postgres, postgres_db):
    output = surveil(registry_file, "db", "copy", postgres_db, "--format", "json").output
    assert json.loads(output)["destination"] == postgres_db.replace(f":{postgres.password}", "")


def test_copy_refuses_a_database_in_use(registry_file, registry):
    before = contents(registry)
    for source in (registry_file, registry):
        assert "already in use" in surveil(source, "db", "copy", registry, status=1).stderr
    assert contents(registry) == before


def test_failed_copy_leaves_its_destination_empty(registry_file, db):
    sql(registry_file, "VACUUM INTO 'damaged.db'")
    sql("damaged.db", "UPDATE run_imports SET run_id = 99")
    assert "surveil db check" in surveil("damaged.db", "db", "copy", db, status=1).stderr
    assert table_names(db) == set()


def test_backup_is_a_private_database_whose_runs_verify(registry):
    Path("backups").mkdir()
    for arguments in ([], [], ["backups"], ["named.db"]):
        surveil(registry, "db", "backup", *arguments)
    backups = [*Path().glob("**/*-backup-*.db"), Path("named.db")]
    assert len(backups) == 4
    for backup in backups:
        assert contents(backup) == contents(registry)
        assert os.name == "nt" or backup.stat().st_mode & 0o777 == 0o600
    surveil("named.db", "runs", "verify")


def test_backup_never_overwrites(registry_file):
    Path("precious.db").write_bytes(b"last month")
    assert "exists" in surveil(registry_file, "db", "backup", "precious.db", status=1).stderr
    assert Path("precious.db").read_bytes() == b"last month"


def test_backup_during_a_write_has_none_of_it(registry):
    before = contents(registry)
    with writing(registry) as connection:
        connection.exec_driver_sql("DELETE FROM records")
        surveil(registry, "db", "backup", "backup.db")
    assert contents("backup.db") == before != contents(registry)


@pytest.mark.parametrize("db", ["postgres"], indirect=True)
def test_backup_has_none_of_what_is_committed_between_its_tables(registry, monkeypatch):
    before, insert_frame = contents(registry), copies.insert_frame

    def insert_while_another_commits(*arguments):
        sql(registry, "DELETE FROM records")
        insert_frame(*arguments)

    monkeypatch.setattr(copies, "insert_frame", insert_while_another_commits)
    surveil(registry, "db", "backup", "backup.db")
    assert contents("backup.db") == before != contents(registry)


def test_column_with_an_accent_in_its_name_still_groups_after_a_copy(postgres_db, sqlite_db):
    roster = write_csv("roster.csv", "patient_id,Région", ["A,Est", "B,Est", "C,Île"])
    surveil(postgres_db, "ingest", "cohort", roster, "--cohort", "study")
    surveil(postgres_db, "db", "copy", sqlite_db)
    for db in (postgres_db, sqlite_db):
        groups = link(db, Selection(by="région")).groups
        assert {group.value: group.table.cells.size for group in groups} == {"Est": 2, "Île": 1}
