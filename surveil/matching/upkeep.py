"""Keeping a stream's links up to date: by key, and by earlier decisions."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

import polars as pl
from sqlalchemy import Connection

from surveil.common.errors import Problem, SurveilError, flag
from surveil.common.text import column_name
from surveil.matching.carrying import carry, identities
from surveil.matching.keys import match_keys
from surveil.model.imports import Import, results_that_count
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import (
    Cohort,
    Stream,
    find_stream,
    latest_roster,
    list_rosters,
    list_streams,
)
from surveil.store.imports import active_imports, stream_imports
from surveil.store.link_counts import RecordKey, count_doubtful
from surveil.store.links import (
    RECORD,
    ever_decided,
    matching_details,
    read_links,
    read_members,
    read_records,
    store_links,
)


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
            Problem(
                "nothing-to-match",
                f'Stream "{stream.name}" has nothing to match.',
                f"Only files ingested with {flag('no_id')} or {flag('link_on')} need matching.",
            )
        )
    return imports


def by_key(imports: Iterable[Import]) -> dict[tuple[str, ...], list[int]]:
    """Imports' numbers by the columns they link on. Those with demographics are under `()`."""
    numbers = defaultdict(list)
    for file in imports:
        if not file.mapping.has_id:
            numbers[tuple(map(column_name, file.mapping.link_on))].append(file.id)
    return dict(numbers)


def shown_fields(imports: Iterable[Import]) -> list[str]:
    """Whoever chooses between two holders of one key needs to see who they are."""
    return list(dict.fromkeys(chain(*by_key(imports), DEMOGRAPHICS)))


def reviewed_results(active: Sequence[Import], *, negatives: bool = False) -> list[bool | None]:
    """The results for which a stream's doubtful records are given to a person."""
    if negatives:
        return [True, False, None]
    return [*results_that_count(bool(active) and active[-1].mapping.negatives_final)]


def count_awaiting(connection: Connection, stream: Stream) -> int:
    active = active_imports(connection, stream)
    return count_doubtful(connection, [file.id for file in active], reviewed_results(active))


def carry_decisions(connection: Connection, stream: Stream, *, doubtful_only: bool = False) -> int:
    """Repeat decisions on later records with the same identity, under their own user and time.

    `doubtful_only` is quick, and leaves records that await no review to the next matching.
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
        carried = carry(decisions, undone, identities(records, link_on))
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
    """The records of later imports that have this record's decision, and none of their own."""
    (link_on,) = by_key([file])
    later = [n for n in by_key(stream_imports(connection, stream))[link_on] if n > file.id]
    if not later:
        return []
    records = read_records(connection, [file.id, *later], link_on or DEMOGRAPHICS, in_review=True)
    known = identities(records, link_on)
    same = known.join(known.filter(import_id=file.id, row=row), on="identity", how="semi")
    original = read_links(connection, [file.id], rows=[row])
    copies = read_links(connection, later, "review").join(same, on=list(RECORD), how="semi")
    copies = copies.join(original, on=["user", "time"], how="semi")
    return [
        (number, copy)
        for number, copy, matching in copies.select(*RECORD, "matching_id").rows()
        if "carried_from" in matching_details(connection, matching)
    ]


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
                Problem(
                    "nothing-to-link-on",
                    f"The stream links on {', '.join(link_on)}, which the roster does not have.",
                    "Ingest a roster that has those columns.",
                )
            )
