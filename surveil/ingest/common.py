"""What the ingests of rosters, streams and anchors have in common."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl
from sqlalchemy import Connection

from surveil.imports import Import, RowCounts
from surveil.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import refusal
from surveil.store.catalog import Roster
from surveil.store.records import UnmatchedRecords
from surveil.text import counted, listed

ResultCounts = Counter[bool | None]
"""Rows by result: positive, negative, or None for unknown."""


@dataclass(frozen=True)
class Ingested:
    """What an ingest understood of one file."""

    outcome: Literal["stored", "unchanged", "dry-run"]
    file: Import
    """For a file that was already stored, the earlier import."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each role."""


def previewed(connection: Connection, results: Iterable[Ingested]) -> list[Ingested]:
    """End a dry run, which has done all that a real one does and so cannot disagree with it."""
    connection.rollback()
    return [
        Ingested("dry-run", replace(result.file, id=0), result.columns)
        if result.outcome == "stored"
        else result
        for result in results
    ]


def already_stored(
    source: HashedFile, given: ColumnMapping, earlier: Iterable[Import], *, afresh: bool = False
) -> Import | None:
    """The import of these very rows, if there is one. Reading them a second way is refused."""
    for old in reversed([old for old in earlier if old.sha256 == source.sha256]):
        asked = given if afresh else given.over(old.mapping)
        if asked.pad_ids == 0 and old.mapping.pad_ids:
            asked = replace(asked, pad_ids=old.mapping.pad_ids)
        if asked == old.mapping:
            return old
        other_rows = (
            asked.sheet != old.mapping.sheet
            or asked.zip_member != old.mapping.zip_member
            or (old.mapping.where and asked.where != old.mapping.where)
        )
        if old.state == "active" and not other_rows:
            raise refusal(
                source.path,
                f"It is already import {old.id}, read with other options, and both readings "
                f"would count.\nTo correct that import, first run: surveil imports undo {old.id}",
            )
    return None


def with_roster_width(source: HashedFile, mapping: ColumnMapping, roster: Roster) -> ColumnMapping:
    """Settle a bare `--pad-ids`."""
    if mapping.pad_ids != 0:
        return mapping
    if len(roster.id_widths) != 1:
        found = f"widths {listed(roster.id_widths)}" if roster.id_widths else "no leading zeros"
        raise refusal(
            source.path,
            f"--pad-ids cannot take a width from the roster, whose identifiers have {found}.\n"
            "Give the width, as in --pad-ids 8, or leave the option out.",
        )
    return replace(mapping, pad_ids=roster.id_widths[0])


def zero_problems(strangers: Sequence[UnmatchedRecords]) -> list[str]:
    """Identifiers that would match the roster but for some zeros."""
    messages = {
        "lost": "match the roster only once leading zeros are restored",
        "extra": "match the roster only once leading zeros are removed",
        "decimal": 'match the roster only once a final ".0" is removed',
    }
    remedies = {
        "lost": "A spreadsheet has probably dropped them. Restore them with --pad-ids.",
        "extra": "The roster has probably lost its own. Ingest it again with --pad-ids WIDTH.",
        "decimal": "They were written as decimal numbers. Export that column again as text.",
    }
    problems = []
    for zeros, message in messages.items():
        if found := [group for group in strangers if group.zeros == zeros]:
            rows = counted(sum(group.count for group in found), "row")
            line = min(group.first_line for group in found)
            problems.append(
                f"The identifiers on {rows} (first on line {line}) {message}.\n{remedies[zeros]}"
            )
    return problems


def count_results(rows: pl.DataFrame) -> ResultCounts:
    return Counter(dict(rows["positive"].value_counts().iter_rows()))


def row_counts(linked: ResultCounts, *, unmatched: int = 0, skipped: int = 0) -> RowCounts:
    return RowCounts(
        positive=linked[True],
        negative=linked[False],
        unknown=linked[None],
        unmatched=unmatched,
        skipped=skipped,
    )
