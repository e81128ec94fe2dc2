"""Storing the rows of a file. Rows go in key order, which keeps the tables' pages full."""

import polars as pl
from sqlalchemy import Connection

from surveil.store.bulk import insert_frame
from surveil.store.schema import AnchorResultRow, Base, IdentityRecordRow, MemberRow, RecordRow


def add_members(connection: Connection, roster: int, members: pl.DataFrame) -> None:
    _load(connection, MemberRow, members.sort("patient_id"), roster_id=roster)


def add_records(connection: Connection, number: int, records: pl.DataFrame) -> None:
    if "identity" in records.columns:
        _load(connection, IdentityRecordRow, records, import_id=number)
    else:
        ordered = records.sort("patient_id", maintain_order=True)
        _load(connection, RecordRow, ordered, import_id=number)


def add_anchor_results(connection: Connection, number: int, results: pl.DataFrame) -> None:
    _load(connection, AnchorResultRow, results.sort("patient_id"), import_id=number)


def _load(connection: Connection, model: type[Base], rows: pl.DataFrame, **constants: int) -> None:
    insert_frame(connection, Base.metadata.tables[model.__tablename__], rows, **constants)
