"""Storing the rows of a file. Rows go in key order, which keeps the tables' pages full."""

import polars as pl
from sqlalchemy import Connection

from surveil.common.progress import Progress
from surveil.store.cohorts import Roster
from surveil.store.database.bulk import insert_frame, update_statistics
from surveil.store.schema import (
    AnchorResultRow,
    Base,
    IdentityRecordRow,
    MemberRow,
    ProfileRow,
    RecordRow,
)

_KEY_BYTES = 16


def add_members(
    connection: Connection,
    roster: Roster,
    members: pl.DataFrame,
    attributes: pl.DataFrame,
    progress: Progress,
) -> None:
    """Store a roster's members. Their groupable attributes are stored once for each profile."""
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
    _load(connection, MemberRow, _in_key_order(members), progress, roster_id=roster.id)


def add_records(connection: Connection, number: int, records: pl.DataFrame) -> None:
    if "identity" in records.columns:
        _load(connection, IdentityRecordRow, records, import_id=number)
    else:
        _load(connection, RecordRow, _in_key_order(records), import_id=number)


def finish_records(connection: Connection, *, have_id: bool) -> None:
    """Update the planner's statistics, which a series of small batches would leave stale."""
    model = RecordRow if have_id else IdentityRecordRow
    update_statistics(connection, Base.metadata.tables[model.__tablename__])


def add_anchor_results(connection: Connection, number: int, results: pl.DataFrame) -> None:
    _load(connection, AnchorResultRow, _in_key_order(results), import_id=number)


def _in_key_order(rows: pl.DataFrame) -> pl.DataFrame:
    """Sort rows by identifier. Short identifiers are sorted as numbers, which is far quicker."""
    keys = rows["patient_id"].str.pad_end(_KEY_BYTES, "\0").cast(pl.Binary)
    if (keys.bin.size() == _KEY_BYTES).all():
        keys = keys.bin.reinterpret(dtype=pl.Int128, endianness="big")
    return rows[keys.arg_sort()]


def _as_json(rows: pl.DataFrame) -> pl.Series:
    return rows.to_struct().struct.json_encode()


def _load(
    connection: Connection,
    model: type[Base],
    rows: pl.DataFrame,
    progress: Progress | None = None,
    **constants: int,
) -> None:
    # These tables have no defaults, so a column of nulls is quicker left out.
    filled = rows.select(column.name for column in rows if column.count())
    insert_frame(
        connection, Base.metadata.tables[model.__tablename__], filled, progress, **constants
    )
