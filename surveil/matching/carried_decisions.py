"""Passing a person's decision on to the same patient's record in a later export."""

from collections.abc import Sequence

import polars as pl
from sqlalchemy import Connection

from surveil.matching.cleaning import clean
from surveil.matching.keys import key
from surveil.matching.stream_imports import by_key
from surveil.model.imports import Import
from surveil.model.mapping import DEMOGRAPHICS, MAIN_DEMOGRAPHICS
from surveil.store.cohorts import Stream
from surveil.store.imports import active_imports, stream_imports
from surveil.store.link_counts import RecordKey
from surveil.store.links import (
    RECORD,
    ever_decided,
    matching_details,
    read_links,
    read_records,
    store_links,
)


def carry_decisions(connection: Connection, stream: Stream, *, doubtful_only: bool = False) -> int:
    """Copy decisions to later records with the same identity, and return how many changed.

    A copy keeps the decision's user and time. `doubtful_only` is quicker, and leaves the records
    that await no review to the next matching.
    """
    changed = 0
    for link_on, numbers in by_key(stream_imports(connection, stream)).items():
        if len(numbers) == 1:
            continue
        decisions = read_links(connection, numbers, "review")
        if decisions.is_empty() or decisions["import_id"].min() == max(numbers):
            continue
        decided = ever_decided(connection, numbers)
        undone = decided.join(decisions, on=list(RECORD), how="anti")
        active = {file.id for file in active_imports(connection, stream)}.intersection(numbers)
        imports, fields = active.union(decided["import_id"]), link_on or DEMOGRAPHICS
        records = read_records(connection, imports, fields, in_review=doubtful_only)
        carried = _carry(decisions, undone, _identities(records, link_on))
        carried = carried.filter(pl.col("import_id").is_in(active)).sort("matching_id")
        reviews = carried.group_by("matching_id", "user", "time", maintain_order=True)
        for (review, user, time), links in reviews:
            details = {"carried_from": review, **matching_details(connection, review)}
            changed += store_links(
                connection, stream, "review", links, details, user=user, time=time
            )
    return changed


def carried_copies(
    connection: Connection, stream: Stream, file: Import, row: int
) -> list[RecordKey]:
    """Return the records of later imports that hold a copy of this record's decision."""
    (link_on,) = by_key([file])
    later = [n for n in by_key(stream_imports(connection, stream))[link_on] if n > file.id]
    if not later:
        return []
    records = read_records(connection, [file.id, *later], link_on or DEMOGRAPHICS, in_review=True)
    known = _identities(records, link_on)
    same = known.join(known.filter(import_id=file.id, row=row), on="identity", how="semi")
    original = read_links(connection, [file.id], rows=[row])
    copies = read_links(connection, later, "review").join(same, on=list(RECORD), how="semi")
    copies = copies.join(original, on=["user", "time"], how="semi")
    return [
        (number, copy)
        for number, copy, matching in copies.select(*RECORD, "matching_id").rows()
        if "carried_from" in matching_details(connection, matching)
    ]


def _identities(records: pl.DataFrame, link_on: Sequence[str]) -> pl.DataFrame:
    """Return `import_id`, `row` and `identity` for the records that can be recognised again."""
    if link_on:
        # A key that needed a decision may be two people's, so it must be the same event too.
        event = pl.col("event_date").cast(pl.String).fill_null("")
        identity = records.select(key(link_on) + event)
    else:
        # Former names are left out, so that an export which gains that column keeps its decisions.
        typed = pl.struct(pl.col("details").struct.field(*MAIN_DEMOGRAPHICS)).struct.json_encode()
        # Two records with nothing but a name are the same patient's only if it is the same event.
        with_event = pl.concat_str(typed, "event_date", ignore_nulls=True)
        identity = clean(records.with_columns(pl.col("details").struct.unnest())).select(
            pl.when(pl.col("ssn").is_not_null())
            .then(typed)
            .when(pl.all_horizontal(pl.col("last_name", "birth_date").is_not_null()))
            .then(typed)
            .when(pl.all_horizontal(pl.col("last_name", "first_name").is_not_null()))
            .then(with_event)
        )
    return records.select("import_id", "row", identity=identity.to_series()).drop_nulls()


def _carry(decisions: pl.DataFrame, undone: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Return the decisions to copy to undecided records of later imports.

    `undone` is the records whose decision was taken back. A decision that was made before that,
    on an earlier import, is not carried again.
    """
    record = ["import_id", "row"]
    known = decisions.join(records, on=record)
    taken_back = known.join(
        undone.join(records, on=record), on="identity", suffix="_undone"
    ).filter(
        pl.col("import_id") < pl.col("import_id_undone"), pl.col("matching_id") < pl.col("ended")
    )
    latest = (
        known.join(taken_back, on=record, how="anti")
        .sort("matching_id", *record)
        .filter(pl.col("import_id") == pl.col("import_id").last().over("identity"))
        # Where a reviewer told such records apart, their identity is not what decided it.
        .filter(pl.col("patient_id").n_unique().over("identity") == 1)
        .unique("identity", keep="last")
        .drop("row")
    )
    return (
        records.join(decisions, on=record, how="anti")
        .join(latest, on="identity", suffix="_decided")
        .filter(pl.col("import_id") > pl.col("import_id_decided"))
    )
