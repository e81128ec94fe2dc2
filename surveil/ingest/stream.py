"""Ingesting a stream's files: which are new, and what they supersede."""

import dataclasses
import logging
from collections.abc import Sequence

from surveil.imports import Import, Ingested
from surveil.ingest.leading_zeros import with_roster_width
from surveil.ingest.records import Loader
from surveil.ingest.same_file import already_stored
from surveil.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.store.imports import stream_imports, supersede
from surveil.text import counted, listed


def add_files(
    loader: Loader, sources: Sequence[HashedFile], given: ColumnMapping, forget: bool
) -> list[Ingested]:
    results = []
    for source in sources:
        earlier = stream_imports(loader.connection, loader.stream)
        if same := already_stored(source, given, earlier, afresh=forget):
            results.append(Ingested("unchanged", same))
        else:
            results.append(loader.load(source, _mapping(loader, source, given, earlier, forget)))
    return results


def replace_files(
    loader: Loader, sources: Sequence[HashedFile], given: ColumnMapping, forget: bool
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
    loader: Loader,
    source: HashedFile,
    given: ColumnMapping,
    earlier: Sequence[Import],
    forget: bool,
) -> ColumnMapping:
    mapping = given if forget or not earlier else given.over(earlier[-1].mapping)
    return with_roster_width(source, mapping, loader.roster)
