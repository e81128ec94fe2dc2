"""Linking the records of streams that do not carry the roster's identifier."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec
import polars as pl
from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.files import StrPath
from surveil.imports import Import
from surveil.mapping import DEMOGRAPHICS
from surveil.matching.carrying import carry, identities
from surveil.matching.keys import match_keys
from surveil.matching.model import Model
from surveil.store.catalog import (
    Cohort,
    Stream,
    find_cohort,
    find_stream,
    latest_roster,
    list_rosters,
    list_streams,
)
from surveil.store.connection import reading, writing
from surveil.store.imports import stream_imports
from surveil.store.links import (
    latest_details,
    matching_details,
    read_links,
    read_members,
    read_records,
    store_links,
)
from surveil.text import column_name

ModelSource = Literal["trained", "kept", "default"]


@dataclass(frozen=True, kw_only=True)
class Matching:
    """How a stream's records stand after `run_matching`."""

    stream: str
    model: ModelSource | None
    """None for a stream that links on a key."""
    accepted: int
    review: int
    unmatched: int
    decided: int
    """Of the accepted and unmatched records, those that a person decided."""
    changed: int
    """Records whose link is new or different."""


def run_matching(db: StrPath, *, stream: str, cohort: str | None = None) -> Matching:
    """Link a stream's records to members. Decisions made in review stand."""
    with reading(db) as connection:
        its_cohort = find_cohort(connection, cohort)
        its_stream = find_stream(connection, its_cohort, stream)
        imports = by_key(matchable_imports(connection, its_stream))
        _require_keys(connection, its_cohort, imports)
        if () in imports:
            records = read_records(connection, imports[()], DEMOGRAPHICS).unnest("details")
            members = read_members(connection, its_cohort, DEMOGRAPHICS).unnest("details")
            kept = latest_details(connection, its_stream, "model").get("model")

    # The model takes minutes on a large roster, so it runs while the database is free.
    source: ModelSource | None = None
    if () in imports:
        from surveil.matching.demographics import match_demographics

        fallback = msgspec.convert(kept, Model | None)
        links, trained = match_demographics(records, members, fallback)
        source = "trained" if trained else "kept" if fallback else "default"
        details = {"source": source, "model": msgspec.to_builtins(trained or fallback)}

    with writing(db) as connection:
        changed = carry_decisions(connection, its_stream)
        changed += _link_keys(connection, its_cohort, its_stream)
        if source:
            changed += store_links(connection, its_stream, "model", links, details)
        standing = read_links(connection, [n for numbers in imports.values() for n in numbers])
    statuses = dict(standing["status"].value_counts().rows())
    return Matching(
        stream=its_stream.name,
        model=source,
        accepted=statuses.get("accepted", 0),
        review=statuses.get("review", 0),
        unmatched=statuses.get("unmatched", 0),
        decided=standing.filter(method="review").height,
        changed=changed,
    )


def relink_keys(connection: Connection, cohort: Cohort, stream: str | None = None) -> None:
    """Bring the links of one stream's keyed imports, or of all, up to date with the rosters."""
    streams = (
        [find_stream(connection, cohort, stream)] if stream else list_streams(connection, cohort)
    )
    for each in streams:
        if any(file.mapping.link_on for file in stream_imports(connection, each)):
            carry_decisions(connection, each)
            _link_keys(connection, cohort, each)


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


def _link_keys(connection: Connection, cohort: Cohort, stream: Stream) -> int:
    changed = 0
    for link_on, numbers in by_key(active_imports(connection, stream)).items():
        if link_on:
            records = read_records(connection, numbers, link_on)
            links = match_keys(records, read_members(connection, cohort, link_on), link_on)
            changed += store_links(connection, stream, "key", links, {"link_on": list(link_on)})
    return changed


def _require_keys(connection: Connection, cohort: Cohort, keys: Iterable[Sequence[str]]) -> None:
    latest_roster(connection, cohort)
    rosters = list_rosters(connection, cohort)
    for link_on in keys:
        if not any({*link_on} <= {*roster.columns} for roster in rosters):
            raise SurveilError(
                f"The stream links on {', '.join(link_on)}, which the roster does not have.\n"
                "  Ingest a roster that has those columns."
            )
