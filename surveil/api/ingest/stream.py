"""Ingesting a stream's files: which are new, and what they supersede."""

import dataclasses
import logging
from collections.abc import Callable, Sequence

from sqlalchemy import Connection

from surveil.api.ingest.common import (
    Ingested,
    Source,
    already_stored,
    previewed,
    with_roster_width,
)
from surveil.api.ingest.records import Loader
from surveil.errors import SurveilError
from surveil.files import StrPath
from surveil.imports import Import
from surveil.mapping import ColumnMapping
from surveil.store.catalog import ensure_stream, find_cohort, latest_roster
from surveil.store.connection import writing
from surveil.store.imports import stream_imports, supersede
from surveil.text import counted, listed


def ingest_stream(
    db: StrPath,
    *files: StrPath,
    stream: str,
    cohort: str | None = None,
    mapping: ColumnMapping | None = None,
    forget_mapping: bool = False,
    replace: bool = False,
    allow_unmatched: bool = False,
    skip_bad_rows: StrPath | None = None,
    dry_run: bool = False,
    progress: Callable[[float], None] | None = None,
) -> tuple[Ingested, ...]:
    """Store each file in a transaction of its own; with `replace`, all of them in one."""
    if skip_bad_rows is not None and len(files) > 1:
        raise SurveilError("--skip-bad-rows takes one file at a time, each with a list of its own.")
    given = mapping or ColumnMapping()
    sources = [Source(file) for file in files]

    def store(connection: Connection, together: Sequence[Source]) -> list[Ingested]:
        owner = find_cohort(connection, cohort)
        loader = Loader(
            connection=connection,
            cohort=owner,
            roster=latest_roster(connection, owner),
            stream=ensure_stream(connection, owner, stream),
            allow_unmatched=allow_unmatched,
            skip_bad_rows=skip_bad_rows,
            dry_run=dry_run,
            progress=progress,
        )
        results = (_replace if replace else _add)(loader, together, given, forget_mapping)
        return previewed(connection, results) if dry_run else results

    done: list[Ingested] = []
    for together in [sources] if replace or dry_run else [[source] for source in sources]:
        try:
            with writing(db) as connection:
                results = store(connection, together)
        except SurveilError as error:
            if len(sources) == 1:
                raise
            stored = listed((result.file.file_name for result in done), 20) or "none"
            missing = listed((source.name for source in sources[len(done) :]), 20)
            raise type(error)(f"{error}\nFiles stored: {stored}. Not stored: {missing}.") from None
        done += results
    return tuple(done)


def _add(
    loader: Loader, sources: Sequence[Source], given: ColumnMapping, forget: bool
) -> list[Ingested]:
    results = []
    for source in sources:
        earlier = stream_imports(loader.connection, loader.stream)
        if same := already_stored(source, given, earlier, afresh=forget):
            results.append(Ingested("unchanged", same))
        else:
            results.append(loader.load(source, _mapping(loader, source, given, earlier, forget)))
    return results


def _replace(
    loader: Loader, sources: Sequence[Source], given: ColumnMapping, forget: bool
) -> list[Ingested]:
    earlier = stream_imports(loader.connection, loader.stream)
    active = [old for old in earlier if old.state == "active"]
    if not sources:
        return []
    mapping = _mapping(loader, sources[0], given, earlier, forget)
    distinct = {source.sha256: source for source in sources}
    if {old.sha256 for old in active} == set(distinct) and all(
        old.mapping == mapping for old in active
    ):
        return [Ingested("unchanged", old) for old in active]
    results = [loader.load(source, mapping) for source in distinct.values()]
    if active:
        first = results[0].file
        supersede(loader.connection, [old.id for old in active], by=first.id)
        before = sum(old.counts.rows for old in active)
        numbers = listed((old.id for old in active), 20)
        note = f"It supersedes import {numbers} ({counted(before, 'row')})."
        if 2 * sum(result.file.counts.rows for result in results) < before:
            logging.getLogger("surveil").warning(
                "%s replaces over twice as many rows as it has. If it is not cumulative, take it "
                "back with `surveil imports undo`, and ingest it without --replace.",
                first.file_name,
            )
        results[0] = dataclasses.replace(results[0], file=loader.annotate(first, note))
    return results


def _mapping(
    loader: Loader, source: Source, given: ColumnMapping, earlier: Sequence[Import], forget: bool
) -> ColumnMapping:
    mapping = given if forget or not earlier else given.over(earlier[-1].mapping)
    return with_roster_width(source, mapping, loader.roster)
