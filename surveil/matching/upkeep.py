"""Keeping a stream's links up to date: by key, and by earlier decisions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import polars as pl
from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.imports import Import
from surveil.mapping import DEMOGRAPHICS
from surveil.matching.carrying import carry, identities
from surveil.matching.keys import match_keys
from surveil.store.catalog import (
    Cohort,
    Stream,
    find_stream,
    latest_roster,
    list_rosters,
    list_streams,
)
from surveil.store.imports import stream_imports
from surveil.store.links import (
    matching_details,
    read_links,
    read_members,
    read_records,
    store_links,
)
from surveil.text import column_name


def relink_keys(connection: Connection, cohort: Cohort, stream: str | None = None) -> None:
    """Bring the links of one stream's keyed imports, or of all, up to date with the rosters."""
    streams = (
        [find_stream(connection, cohort, stream)] if stream else list_streams(connection, cohort)
    )
    for each in streams:
        if any(file.mapping.link_on for file in stream_imports(connection, each)):
            carry_decisions(connection, each)
            link_keys(connection, cohort, each)


def matchable_imports(connection: Connection, stream: Stream) -> list[Import]:
    """The active imports that lack the roster's identifier. There must be one."""
    imports = [file for file in active_imports(connection, stream) if not file.mapping.has_id]
    if not imports:
        raise SurveilError(
            f'Stream "{stream.name}" has nothing to match. Only files ingested with --no-id or '
            "--link-on need matching."
        )
    return imports


def by_key(imports: Iterable[Import]) -> dict[tuple[str, ...], list[int]]:
    """Imports' numbers by the columns they link on. Those with demographics are under `()`."""
    numbers = defaultdict(list)
    for file in imports:
        if not file.mapping.has_id:
            numbers[tuple(map(column_name, file.mapping.link_on))].append(file.id)
    return dict(numbers)


def carry_decisions(connection: Connection, stream: Stream) -> int:
    """Repeat decisions on later records with the same identity, under their own user and time."""
    changed = 0
    for link_on, numbers in by_key(stream_imports(connection, stream)).items():
        decisions = read_links(connection, numbers, "review")
        if decisions.is_empty() or decisions["import_id"].min() == numbers[-1]:
            continue
        decided = set(decisions["import_id"])
        active = {file.id for file in active_imports(connection, stream)}.intersection(numbers)
        records = read_records(connection, decided | active, link_on or DEMOGRAPHICS)
        carried = carry(decisions, identities(records, link_on))
        carried = carried.filter(pl.col("import_id").is_in(active)).sort("matching_id")
        reviews = carried.group_by("matching_id", "user", "time", maintain_order=True)
        for (review, user, time), links in reviews:
            details = {"carried_from": review, **matching_details(connection, review)}
            changed += store_links(
                connection, stream, "review", links, details, user=user, time=time
            )
    return changed


def active_imports(connection: Connection, stream: Stream) -> list[Import]:
    return [file for file in stream_imports(connection, stream) if file.state == "active"]


def link_keys(connection: Connection, cohort: Cohort, stream: Stream) -> int:
    changed = 0
    for link_on, numbers in by_key(active_imports(connection, stream)).items():
        if link_on:
            records = read_records(connection, numbers, link_on)
            links = match_keys(records, read_members(connection, cohort, link_on), link_on)
            changed += store_links(connection, stream, "key", links, {"link_on": list(link_on)})
    return changed


def require_keys(connection: Connection, cohort: Cohort, keys: Iterable[Sequence[str]]) -> None:
    latest_roster(connection, cohort)
    rosters = list_rosters(connection, cohort)
    for link_on in keys:
        if not any({*link_on} <= {*roster.columns} for roster in rosters):
            raise SurveilError(
                f"The stream links on {', '.join(link_on)}, which the roster does not have.\n"
                "  Ingest a roster that has those columns."
            )
