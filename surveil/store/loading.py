"""Storing the rows of a file. Rows go in key order, which keeps the tables' pages full."""

import polars as pl
from sqlalchemy import Connection

from surveil.store.bulk import insert_frame
from surveil.store.catalog import Roster
from surveil.store.schema import (
    AnchorResultRow,
    Base,
    IdentityRecordRow,
    MemberRow,
    ProfileRow,
    RecordRow,
)


def add_members(
    connection: Connection, roster: Roster, members: pl.DataFrame, attributes: pl.DataFrame
) -> None:
    """Groupable attributes are stored once for each profile, and the others with each member."""
    if roster.groupable:
        shared = _as_json(attributes.select(roster.groupable))
    else:
        shared = pl.repeat("{}", members.height, eager=True)
    counted = shared.alias("attributes").value_counts(name="members")
    profiles = counted.sort("attributes").with_row_index("profile", offset=1)
    _load(connection, ProfileRow, profiles, roster_id=roster.id)

    numbers = shared.replace_strict(profiles["attributes"], profiles["profile"])
    members = members.with_columns(profile=numbers)
    if (own := attributes.drop(roster.groupable)).width:
        members = members.with_columns(attributes=_as_json(own))
    _load(connection, MemberRow, members.sort("patient_id"), roster_id=roster.id)


def add_records(connection: Connection, number: int, records: pl.DataFrame) -> None:
    if "identity" in records.columns:
        _load(connection, IdentityRecordRow, records, import_id=number)
    else:
        ordered = records.sort("patient_id", maintain_order=True)
        _load(connection, RecordRow, ordered, import_id=number)


def add_anchor_results(connection: Connection, number: int, results: pl.DataFrame) -> None:
    _load(connection, AnchorResultRow, results.sort("patient_id"), import_id=number)


def _as_json(rows: pl.DataFrame) -> pl.Series:
    return rows.to_struct().struct.json_encode()


def _load(connection: Connection, model: type[Base], rows: pl.DataFrame, **constants: int) -> None:
    insert_frame(connection, Base.metadata.tables[model.__tablename__], rows, **constants)
