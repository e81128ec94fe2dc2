import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from sqlalchemy import insert, select

from surveil.common.errors import StoreError
from surveil.store.database.connection import NoDatabaseError, reading, writing
from surveil.store.schema import CohortRow
from tests.database.registry import is_postgres, sql, table_names


def add(connection, name):
    connection.execute(insert(CohortRow).values(name=name))


def names(connection):
    return connection.scalars(select(CohortRow.name).order_by(CohortRow.id)).all()


def stored_names(db):
    with reading(db) as connection:
        return names(connection)


def write(db, name):
    with writing(db, create=True) as connection:
        before = names(connection)
        add(connection, name)
        return before


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("opening", [reading, writing])
def test_missing_database_is_not_created(db, opening):
    with pytest.raises(NoDatabaseError, match="surveil ingest cohort"), opening(db):
        pass
    assert not (table_names(db) if is_postgres(db) else Path(db).exists())


def test_interrupted_write_leaves_nothing(blank):
    def interrupted():
        with writing(blank) as connection:
            add(connection, "breast")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert stored_names(blank) == []


def test_rolling_back_a_first_write_leaves_no_tables(db):
    with writing(db, create=True) as connection:
        add(connection, "breast")
        connection.rollback()
    assert table_names(db) == set()
    assert write(db, "colon") == []


def test_reader_cannot_write(blank):
    with pytest.raises(StoreError, match="read-only"), reading(blank) as connection:
        add(connection, "breast")


def test_second_writer_waits_says_so_and_sees_the_first_even_at_creation(db, caplog):
    with ThreadPoolExecutor() as pool:
        with writing(db, create=True) as connection:
            second = pool.submit(write, db, "colon")
            wait_until(lambda: "Waiting for another command" in caplog.text)
            add(connection, "breast")
        assert second.result() == ["breast"]
    assert stored_names(db) == ["breast", "colon"]


def test_reader_keeps_its_snapshot_while_another_writes(blank, caplog):
    with ThreadPoolExecutor() as pool:
        with reading(blank) as connection:
            writer = pool.submit(write, blank, "breast")
            wait_until(lambda: writer.done() or "Waiting" in caplog.text)
            assert names(connection) == []
        writer.result()
    assert stored_names(blank) == ["breast"]


def test_reader_waits_while_sqlite_is_being_written_to_disk(sqlite_db, caplog):
    write(sqlite_db, "breast")
    with ThreadPoolExecutor() as pool:
        with writing(sqlite_db) as connection:
            connection.exec_driver_sql("PRAGMA cache_size = 1")
            add(connection, "x" * 1_000_000)
            reader = pool.submit(stored_names, sqlite_db)
            wait_until(lambda: "Waiting" in caplog.text)
        assert len(reader.result()) == 2


def test_sqlite_file_has_a_rollback_journal_and_both_are_private(sqlite_db):
    with writing(sqlite_db, create=True) as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "delete"
        modes = {file.name: file.stat().st_mode & 0o777 for file in Path().iterdir()}
    assert set(modes) == {"registry.db", "registry.db-journal"}
    assert os.name == "nt" or set(modes.values()) == {0o600}


@pytest.mark.parametrize(
    ("name", "cause"),
    [("nowhere/a.db", "folder exists"), (".", "cannot be opened"), ("a.csv", "not a surveil")],
)
def test_unusable_file_is_refused_with_the_cause(name, cause):
    export = Path("a.csv")
    export.write_bytes(b"patient_id\n" * 100)
    with pytest.raises(StoreError, match=cause), writing(name, create=True):
        pass
    assert export.read_bytes() == b"patient_id\n" * 100


def test_opening_a_database_imports_nothing_slow(sqlite_db):
    write(sqlite_db, "breast")
    script = (
        "import sys; from surveil.store.database.connection import reading, writing\n"
        "with writing(sys.argv[1], create=True), reading(sys.argv[1]): print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script, sqlite_db], text=True).split()
    assert "sqlalchemy" in modules
    assert not {"alembic", "numpy", "polars", "psycopg"} & set(modules)


def test_two_postgres_schemas_are_two_databases(postgres_db):
    sql(postgres_db, "CREATE TABLE theirs (id int)", "CREATE SCHEMA surveil")
    url = f"{postgres_db}?options=-csearch_path%3Dsurveil"
    write(url, "breast")
    assert stored_names(url) == ["breast"]
    assert table_names(postgres_db) == {"theirs"}
