"""Ingesting a stream's files: which are new, and what they supersede."""

import logging
from collections.abc import Iterator, Sequence

from surveil.common.messages import Message
from surveil.common.progress import Progress, between
from surveil.common.text import counted, listed
from surveil.ingest.code_lists import other_list_notes
from surveil.ingest.leading_zeros import with_roster_width
from surveil.ingest.same_file import afresh_note, already_stored, is_outdated, reading_afresh
from surveil.ingest.stream_file import StreamLoader
from surveil.model.imports import Import, Ingested
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.store.imports import stream_imports, supersede, take_place
from surveil.store.rules import current_rule


def add_files(
    loader: StreamLoader,
    sources: Sequence[HashedFile],
    given: ColumnMapping,
    forget: bool,
    progress: Progress,
) -> list[Ingested]:
    """Store the files that are new, and read afresh those whose import is outdated."""
    results = []
    for source, step in _with_progress(sources, progress):
        earlier = stream_imports(loader.connection, loader.stream)
        same = already_stored(source, given, earlier, afresh=forget)
        if same and is_outdated(same):
            with reading_afresh(same):
                loaded = loader.load(source, _mapping(loader, source, given, [same], forget), step)
            take_place(loader.connection, same, loaded.file.id)
            results.append(loader.with_notes(loaded, [afresh_note(same)]))
        elif same:
            results.append(Ingested("unchanged", same))
        else:
            mapping = _mapping(loader, source, given, earlier, forget)
            active = [old for old in earlier if old.state == "active"]
            loaded = loader.load(source, mapping, step)
            notes = [*_rule_notes(loader, mapping, earlier), *other_list_notes(mapping, active)]
            results.append(loader.with_notes(loaded, notes))
    return results


def replace_files(
    loader: StreamLoader,
    sources: Sequence[HashedFile],
    given: ColumnMapping,
    forget: bool,
    progress: Progress,
) -> list[Ingested]:
    """Store the files in place of all the stream's active imports."""
    earlier = stream_imports(loader.connection, loader.stream)
    active = [old for old in earlier if old.state == "active"]
    if not sources:
        return []
    mapping = _mapping(loader, sources[0], given, earlier, forget)
    distinct = {source.sha256: source for source in sources}
    if {old.sha256 for old in active} == set(distinct) and all(
        old.mapping == mapping and not is_outdated(old) for old in active
    ):
        return [Ingested("unchanged", old) for old in active]
    outdated = {old.sha256: old for old in active if is_outdated(old)}
    results = []
    for source, step in _with_progress(list(distinct.values()), progress):
        with reading_afresh(same := outdated.get(source.sha256)):
            loaded = loader.load(source, mapping, step)
        results.append(loader.with_notes(loaded, [afresh_note(same)]) if same else loaded)
    notes = _rule_notes(loader, mapping, earlier)
    if active:
        first = results[0].file
        supersede(loader.connection, [old.id for old in active], by=first.id)
        before = sum(old.counts.rows for old in active)
        numbers = listed((old.id for old in active), 20)
        notes.append(f"It supersedes import {numbers} ({counted(before, 'row')}).")
        if 2 * sum(result.file.counts.rows for result in results) < before:
            logging.getLogger("surveil").warning(
                Message(
                    "{} replaces over twice as many rows as it has. If it is not cumulative, take "
                    "it back with {surveil imports undo}, and ingest it without {replace}.",
                    first.file_name,
                )
            )
    return [loader.with_notes(results[0], notes), *results[1:]]


def _with_progress(
    sources: Sequence[HashedFile], progress: Progress
) -> Iterator[tuple[HashedFile, Progress]]:
    for place, source in enumerate(sources):
        yield source, between(progress, place / len(sources), (place + 1) / len(sources))


def _rule_notes(
    loader: StreamLoader, mapping: ColumnMapping, earlier: Sequence[Import]
) -> list[str]:
    rule = current_rule(loader.connection, loader.stream)
    if rule.signal:
        return [f"This is a signal stream, whose flags are not taken as cases. {rule.sentence}"]
    if mapping.codes and not (earlier and earlier[-1].mapping.codes):
        return [
            Message(
                "This stream is trusted, so these codes will be taken as cases. If they can be "
                "wrong, make it a signal stream with {surveil streams set}."
            )
        ]
    return []


def _mapping(
    loader: StreamLoader,
    source: HashedFile,
    given: ColumnMapping,
    earlier: Sequence[Import],
    forget: bool,
) -> ColumnMapping:
    mapping = given if forget or not earlier else given.over(earlier[-1].mapping)
    return with_roster_width(source, mapping, loader.roster)
