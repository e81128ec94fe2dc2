"""Storing one instalment of an anchor's results, from a file or typed in."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl
from sqlalchemy import Connection

from surveil.ingest.counts import count_results, row_counts
from surveil.ingest.reconcile import reconcile
from surveil.ingest.same_file import afresh_note
from surveil.model.imports import Import
from surveil.model.mapping import ColumnMapping
from surveil.readers.problems import lines_text
from surveil.store.anchors import (
    Anchor,
    Finding,
    SampledMember,
    add_instalment,
    find_anchor,
    member_results,
    review_progress,
)
from surveil.store.cohorts import Cohort
from surveil.store.imports import add_notes, begin_import, finish_import, take_place
from surveil.store.loading import add_anchor_results

COLUMNS = pl.Schema(
    {
        "patient_id": pl.String(),
        "line": pl.Int64(),
        "positive": pl.Boolean(),
        "earliest_date": pl.Date(),
        "event_date": pl.Date(),
    }
)


@dataclass(frozen=True, kw_only=True)
class Instalment:
    results: pl.DataFrame
    """A row for each member, with `COLUMNS`."""
    file_name: str
    sha256: str
    mapping: ColumnMapping
    skipped: int = 0
    notes: tuple[str, ...] = ()
    outdated: Import | None = None
    """An older reading of the same file, which this instalment replaces."""


@dataclass(frozen=True)
class _Row:
    patient_id: str
    line: int
    finding: Finding
    before: SampledMember

    @property
    def repeats_carried(self) -> bool:
        """True if the row only repeats a result carried from an earlier anchor."""
        new, old = self.finding, self.before.finding
        agrees = new.positive is None or (new.positive and (new.latest is None or new == old))
        return self.before.carried and agrees

    def belongs_to(self, anchor: Anchor) -> bool:
        """Return True if the row is to be stored with this anchor: its own, or a followed one."""
        if not self.before.carried:
            return True
        if self.repeats_carried:
            return False
        if self.before.source in anchor.imports:
            return True
        source = next((a for a in anchor.followed if self.before.source in a.imports), None)
        if source is None or source.through is None:
            return False
        # An event in the source's time is carried on from there, and is corrected there.
        return (
            not self.finding.positive or (self.finding.earliest or source.through) > source.through
        )


def store_instalment(
    connection: Connection, cohort: Cohort, anchor: Anchor, instalment: Instalment
) -> Import:
    """Store the results as a new import of the anchor.

    A row that corrects a carried result also goes to the anchor that it was carried from.
    """
    old = instalment.outdated
    preceding = anchor.imports[: anchor.imports.index(old.id)] if old else anchor.imports
    before = member_results(connection, replace(anchor, imports=preceding))
    rows = [
        _Row(member, line, Finding(*finding), before.get(member, SampledMember()))
        for member, line, *finding in instalment.results[COLUMNS.names()].sort("line").iter_rows()
    ]

    def store(target: Anchor, among: list[_Row], origin: int | None) -> tuple[int, pl.DataFrame]:
        kept = [row.patient_id for row in among if row.belongs_to(target)]
        results = instalment.results.filter(pl.col("patient_id").is_in(kept))
        number = begin_import(
            connection,
            cohort,
            "anchor",
            file_name=instalment.file_name,
            sha256=instalment.sha256,
            mapping=instalment.mapping,
        )
        add_instalment(connection, target, number, origin)
        add_anchor_results(connection, number, results)
        return number, results

    def finish(number: int, results: pl.DataFrame, notes: list[str]) -> Import:
        skipped = instalment.skipped + instalment.results.height - results.height
        counts = row_counts(count_results(results), skipped=skipped)
        return finish_import(connection, number, counts, notes)

    number, results = store(anchor, rows, None)
    notes = [*instalment.notes, *_notes(anchor, rows), *_missed_before(connection, anchor, rows)]
    if old:
        take_place(connection, old, number)
        notes.append(afresh_note(old))
    carried = [row for row in rows if row.before.carried]
    for earlier in anchor.followed:
        if lines := [row.line for row in carried if row.belongs_to(earlier)]:
            origin = f"It holds the corrections to carried results that came in import {number}."
            correction = finish(*store(earlier, carried, number), [origin])
            notes.append(
                f'It corrects a result carried from anchor "{earlier.name}" {_on(lines)}. That '
                f"anchor is corrected too, by import {correction.id}."
            )
    finish(number, results, notes)
    stored = reconcile(connection, cohort, number)
    progress = review_progress(connection, find_anchor(connection, cohort, anchor.name))
    reviewed = f"{progress.reviewed:,} of its {progress.sampled:,} members"
    return add_notes(connection, stored, [f"The anchor now has results for {reviewed}."])


def _notes(anchor: Anchor, rows: list[_Row]) -> Iterator[str]:
    lines = defaultdict(list)
    for row in rows:
        old, new = row.before.finding, row.finding
        if row.repeats_carried:
            note = "The result is already carried from an earlier anchor {}, and stays so."
            lines[note].append(row.line)
        elif old.positive is not None and new.positive is None:
            lines["It has no result {}, so the earlier result stands."].append(row.line)
        elif old.positive and new.positive and old.latest and not new.latest:
            lines["It corrects a dated positive to an undated one {}."].append(row.line)
        elif old.positive is not None and not row.before.carried and _differ(old, new):
            lines["It corrects an earlier result or its date {}."].append(row.line)
        if new.positive and new.earliest and anchor.through and new.earliest > anchor.through:
            lines[
                f"A positive is dated after {anchor.through} {{}}. "
                "As of that date the member counts as negative."
            ].append(row.line)
    return (note.format(_on(found)) for note, found in lines.items())


def _differ(old: Finding, new: Finding) -> bool:
    dates = (old.earliest, old.latest) != (new.earliest, new.latest)
    return old.positive != new.positive or (bool(new.positive) and dates)


def _missed_before(connection: Connection, anchor: Anchor, rows: list[_Row]) -> Iterator[str]:
    """Note the events that an earlier review missed. A person must say which review is right."""
    for earlier in anchor.followed:
        then = member_results(connection, earlier)
        if lines := [row.line for row in rows if _overturns(row, then, earlier)]:
            yield (
                f'An event is dated within the time for which anchor "{earlier.name}" found none '
                f"{_on(lines)}. If that review was wrong, ingest those rows for it too."
            )


def _overturns(row: _Row, then: Mapping[str, SampledMember], earlier: Anchor) -> bool:
    new, old = row.finding, then.get(row.patient_id, SampledMember()).finding
    within = bool(new.latest and earlier.through and new.latest <= earlier.through)
    return bool(new.positive) and within and old.positive is False


def _on(lines: list[int]) -> str:
    return lines_text(lines, len(lines))
