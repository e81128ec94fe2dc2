"""Records that lack the roster's identifier, the members they may belong to, and their links."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

import polars as pl
from polars.datatypes import DataTypeClass
from sqlalchemy import Connection, Executable, Text, and_, cast, exists, func, select, update
from sqlalchemy.orm import aliased

from surveil.provenance import current_user, now
from surveil.store.bulk import insert_frame
from surveil.store.catalog import Cohort, Roster, Stream, list_rosters
from surveil.store.rows import insert_row
from surveil.store.schema import (
    Base,
    IdentityRecordRow,
    LinkRow,
    MatchingRow,
    MemberRow,
    ProfileRow,
)

Method = Literal["key", "model", "review"]
Schema = Mapping[str, pl.DataType | DataTypeClass]

RECORD: Schema = {"import_id": pl.Int64, "row": pl.Int64}
LINK: Schema = {
    "status": pl.String,
    "patient_id": pl.String,
    "rival_id": pl.String,
    "probability": pl.Float64,
    "reason": pl.String,
}
_MEMBER: Schema = {"patient_id": pl.String, "spelling": pl.String, "details": pl.String}
_BATCH_ROWS = 20_000


def read_members(connection: Connection, cohort: Cohort, fields: Sequence[str]) -> pl.DataFrame:
    """Everyone on any version of the roster: `patient_id`, `spelling` and `details`.

    The details, a struct of the fields, come from the member's latest version. A version that
    lacks some of those columns gives way to a fuller one.
    """
    rosters = list_rosters(connection, cohort)
    rosters.sort(key=lambda roster: (len({*fields} & {*roster.columns}), roster.id), reverse=True)
    frames = [
        _read_roster(connection, roster, rosters[:index], fields)
        for index, roster in enumerate(rosters)
    ]
    return pl.concat([_unpacked(pl.DataFrame(schema=_MEMBER), fields), *frames])


def _read_roster(
    connection: Connection, roster: Roster, better: Sequence[Roster], fields: Sequence[str]
) -> pl.DataFrame:
    """The members who are on none of the better versions."""
    spelling = func.coalesce(MemberRow.spelling, MemberRow.patient_id)
    own = func.coalesce(cast(MemberRow.attributes, Text), "{}")
    query = select(MemberRow.patient_id, spelling, own, MemberRow.profile)
    query = query.where(MemberRow.roster_id == roster.id)
    other = aliased(MemberRow)
    for version in better:
        same = and_(other.roster_id == version.id, other.patient_id == MemberRow.patient_id)
        query = query.where(~exists().where(same))
    members = _read(connection, query, {**_MEMBER, "profile": pl.Int64}, fields)
    if shared := [field for field in fields if field in roster.groupable]:
        profiles = select(ProfileRow.profile, cast(ProfileRow.attributes, Text)).where(
            ProfileRow.roster_id == roster.id
        )
        values = _read(connection, profiles, {"profile": pl.Int64, "details": pl.String}, shared)
        members = members.join(values, on="profile", suffix="_shared").with_columns(
            pl.col("details").struct.with_fields(pl.col("details_shared").struct.field(shared))
        )
    return members.drop("profile", "details_shared", strict=False)


def read_records(
    connection: Connection, imports: Collection[int], fields: Sequence[str]
) -> pl.DataFrame:
    """`import_id`, `row`, `event_date`, and `details`, a struct of the fields."""
    record = IdentityRecordRow
    query = select(record.import_id, record.row, record.event_date, cast(record.identity, Text))
    schema = {**RECORD, "event_date": pl.Date, "details": pl.String}
    return _read(connection, query.where(record.import_id.in_(imports)), schema, fields)


def read_links(
    connection: Connection, imports: Collection[int], method: Method | None = None
) -> pl.DataFrame:
    """The links that stand now, each with its matching's `method`, user and time."""
    schema = {**RECORD, **LINK, "matching_id": pl.Int64}
    query = select(*(getattr(LinkRow, name) for name in schema))
    query = query.where(LinkRow.import_id.in_(imports), LinkRow.superseded_by.is_(None))
    made = select(
        MatchingRow.id, MatchingRow.method, MatchingRow.created_by, MatchingRow.created_at
    )
    if method:
        made = made.where(MatchingRow.method == method)
        query = query.where(LinkRow.matching_id.in_(made.with_only_columns(MatchingRow.id)))
    about: Schema = {
        "matching_id": pl.Int64,
        "method": pl.String,
        "user": pl.String,
        "time": pl.Datetime(time_zone="UTC"),
    }
    matchings = _read(connection, made, about)
    return _read(connection, query, schema).join(matchings, on="matching_id")


def store_links(
    connection: Connection,
    stream: Stream,
    method: Method,
    links: pl.DataFrame,
    details: Mapping[str, Any],
    *,
    user: str | None = None,
    time: datetime | None = None,
) -> int:
    """Store as one matching the links that change anything, and return how many they are.

    Only a review replaces a review.
    """
    links = links.match_to_schema(
        {**RECORD, **LINK}, missing_columns="insert", extra_columns="ignore"
    )
    current = read_links(connection, links["import_id"].unique().to_list())
    reviewed = current.filter(pl.col("method") == "review")
    if method != "review":
        links = links.join(reviewed, on=list(RECORD), how="anti")
    same = reviewed if method == "review" else current
    links = links.join(same, on=links.columns, how="anti", nulls_equal=True).sort(*RECORD)
    if links.is_empty():
        return 0
    matching = insert_row(
        connection,
        MatchingRow,
        stream_id=stream.id,
        method=method,
        created_at=time or now(),
        created_by=user or current_user(),
        details=details,
    )
    _supersede(connection, links.join(current, on=list(RECORD), how="semi"), matching)
    insert_frame(connection, Base.metadata.tables["links"], links, matching_id=matching)
    return links.height


def latest_details(connection: Connection, stream: Stream, method: Method) -> dict[str, Any]:
    query = select(MatchingRow.details).filter_by(stream_id=stream.id, method=method)
    return connection.scalar(query.order_by(MatchingRow.id.desc()).limit(1)) or {}


def matching_details(connection: Connection, matching: int) -> dict[str, Any]:
    return connection.scalar(select(MatchingRow.details).filter_by(id=matching)) or {}


def _supersede(connection: Connection, records: pl.DataFrame, matching: int) -> None:
    standing = update(LinkRow).where(LinkRow.superseded_by.is_(None))
    for (number,), of_import in records.group_by("import_id"):
        for batch in of_import.iter_slices(_BATCH_ROWS):
            these = and_(LinkRow.import_id == number, LinkRow.row.in_(batch["row"].to_list()))
            connection.execute(standing.where(these).values(superseded_by=matching))


def _read(
    connection: Connection, query: Executable, schema: Schema, fields: Sequence[str] = ()
) -> pl.DataFrame:
    """In batches, so that a large roster is never held as Python objects."""
    frames = [_unpacked(pl.DataFrame(schema=schema), fields)]
    for rows in connection.execute(query.execution_options(yield_per=_BATCH_ROWS)).partitions():
        columns = dict(zip(schema, zip(*rows, strict=True), strict=True))
        frames.append(_unpacked(pl.DataFrame(columns, schema), fields))
    return pl.concat(frames, rechunk=True)


def _unpacked(frame: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    if not fields:
        return frame.drop("details", strict=False)
    details = pl.Struct(dict.fromkeys(fields, pl.String))
    return frame.with_columns(pl.col("details").str.json_decode(details))
