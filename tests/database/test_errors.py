"""A database error never prints patient values."""

import traceback

import polars as pl
import pytest
from sqlalchemy import insert, select, text

from surveil.common.errors import StoreError
from surveil.store.database.bulk import insert_frame
from surveil.store.database.connection import writing
from surveil.store.schema import MemberRow, RecordRow
from tests.database.registry import sql

PATIENT = "MRN4711"
RECORD = {"import_id": 2, "patient_id": PATIENT, "row": 1, "line": 2}


def duplicate(connection):
    connection.execute(insert(RecordRow), [RECORD, RECORD])


def duplicate_in_bulk(connection):
    insert_frame(connection, RecordRow.__table__, pl.DataFrame([RECORD, RECORD]))


def missing_value(connection):
    insert_frame(connection, RecordRow.__table__, pl.DataFrame([{**RECORD, "line": None}]))


def wrong_type(connection):
    connection.execute(insert(RecordRow), {**RECORD, "positive": PATIENT})


def unreadable_text(connection):
    """SQLite's driver and the Postgres server each quote the text."""
    value = f"CAST('{PATIENT}' AS date)"
    if connection.dialect.name == "sqlite":
        value = f"CAST(x'{PATIENT.encode().hex()}ff' AS text)"
    connection.execute(text(f"SELECT {value}")).all()


@pytest.mark.parametrize(
    "work", [duplicate, duplicate_in_bulk, missing_value, wrong_type, unreadable_text]
)
def test_failed_statement_shows_no_patient(registry, work):
    with pytest.raises(StoreError) as refusal, writing(registry) as connection:
        work(connection)
    assert PATIENT not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("table", "column"), [(RecordRow, "event_date"), (MemberRow, "attributes")]
)
def test_garbled_value_in_sqlite_is_reported_as_damage(registry_file, sqlite_db, table, column):
    sql(registry_file, f"VACUUM INTO '{sqlite_db}'")
    sql(sqlite_db, f"UPDATE {table.__tablename__} SET {column} = '{PATIENT}'")
    with pytest.raises(StoreError, match="damaged") as refusal, writing(sqlite_db) as connection:
        connection.execute(select(table)).all()
    assert PATIENT not in "".join(traceback.format_exception(refusal.value))
