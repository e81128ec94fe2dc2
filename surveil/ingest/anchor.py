"""Ingesting an anchor's results, whole or in instalments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl
from sqlalchemy import Connection

from surveil.errors import Problem, SurveilError
from surveil.imports import Ingested
from surveil.ingest.counts import count_results, row_counts
from surveil.ingest.leading_zeros import with_roster_width, zero_problems
from surveil.ingest.same_file import already_stored
from surveil.mapping import ColumnMapping
from surveil.names import find_named, new_name
from surveil.readers.anchor import read_anchor
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import lines_text, refusal
from surveil.store.anchors import (
    Anchor,
    Finding,
    add_anchor,
    add_instalment,
    findings,
    list_anchors,
    review_progress,
)
from surveil.store.catalog import (
    Cohort,
    Roster,
    get_roster,
    latest_roster,
    list_rosters,
)
from surveil.store.imports import begin_import, finish_import, get_import
from surveil.store.loading import add_anchor_results
from surveil.store.records import count_unmatched, unmatched_lines
from surveil.tabulation.strata import resolve_columns, stratum_sizes
from surveil.text import listed


def store_anchor(
    connection: Connection,
    owner: Cohort,
    source: HashedFile,
    given: ColumnMapping,
    *,
    anchor: str,
    through: date | None,
    strata: Sequence[str],
    roster: int | None,
) -> Ingested:
    """Add an instalment to the anchor of that name, which is made if need be."""
    anchors = list_anchors(connection, owner)
    if target := find_named(anchors, anchor):
        _check_same_design(connection, source, target, through, strata, roster)
    else:
        version = _roster(connection, owner, roster)
        stratum_sizes(connection, version, strata)
        target = add_anchor(
            connection,
            owner,
            new_name(anchor, "anchor"),
            roster=version.id,
            through=through,
            strata=resolve_columns(version, strata),
        )
    earlier = [get_import(connection, number) for number in target.imports]
    if same := already_stored(source, given, earlier):
        return Ingested("unchanged", same)
    others = () if target in anchors else anchors
    return _store(connection, owner, target, source, given, others)


def _roster(connection: Connection, cohort: Cohort, number: int | None) -> Roster:
    if number is None:
        return latest_roster(connection, cohort)
    rosters = {roster.id: roster for roster in list_rosters(connection, cohort)}
    if number not in rosters:
        raise SurveilError(
            f'Import {number} is not a roster of "{cohort.name}". '
            f"Give --roster one of: {listed(rosters, 20)}."
        )
    return rosters[number]


def _check_same_design(
    connection: Connection,
    source: HashedFile,
    anchor: Anchor,
    through: date | None,
    strata: Sequence[str],
    roster: int | None,
) -> None:
    columns = resolve_columns(get_roster(connection, anchor.roster), strata)
    if through and through != anchor.through:
        has = f"--through {anchor.through}" if anchor.through else "no --through"
    elif columns and set(columns) != set(anchor.strata):
        has = f"--strata {listed(anchor.strata)}" if anchor.strata else "no --strata"
    elif roster and roster != anchor.roster:
        has = f"--roster {anchor.roster}"
    else:
        return
    raise refusal(
        source.path,
        f'Anchor "{anchor.name}" already exists, with {has}, and that cannot change.\n'
        "Leave the option out to add an instalment, use a new name for a new anchor, or correct "
        f'a mistake by first running: surveil anchor withdraw --anchor "{anchor.name}"',
    )


def _check_not_its_worklist(
    connection: Connection, source: HashedFile, new: Anchor, results: pl.DataFrame, other: Anchor
) -> None:
    """A mistyped name would lose a drawn anchor's date and strata, and so bias the estimate."""
    if other.seed is None or (new.through and set(new.strata) == set(other.strata)):
        return
    drawn = findings(connection, other).keys()
    if (
        set(results["patient_id"]) <= drawn
        and len(drawn) < get_roster(connection, other.roster).size
    ):
        design = "".join(f" --strata {column}" for column in other.strata)
        raise refusal(
            source.path,
            f'There is no anchor "{new.name}", and all its members were drawn for "{other.name}".\n'
            f'Give --anchor "{other.name}". For a second review of that sample, keep the new name '
            f"and give --through DATE{design}.",
        )


def _store(
    connection: Connection,
    cohort: Cohort,
    anchor: Anchor,
    source: HashedFile,
    given: ColumnMapping,
    others: Sequence[Anchor],
) -> Ingested:
    """`others` are the cohort's other anchors, if this one is new."""
    roster = get_roster(connection, anchor.roster)
    mapping = with_roster_width(source, given, roster)
    content = read_anchor(source.path, mapping)
    source.check_unchanged()
    for other in others:
        _check_not_its_worklist(connection, source, anchor, content.results, other)
    before = findings(connection, anchor)
    number = begin_import(
        connection, cohort, "anchor", file_name=source.name, sha256=source.sha256, mapping=mapping
    )
    add_instalment(connection, anchor, number)
    add_anchor_results(connection, number, content.results)
    _check_members(connection, source, anchor, roster, number, content.results, before)
    sampled, reviewed = review_progress(
        connection, replace(anchor, imports=(*anchor.imports, number))
    )
    notes = [
        *content.notes,
        *([f"This made a new anchor, beside {listed(o.name for o in others)}."] if others else []),
        *_notes(anchor, content.results, before),
        f"The anchor now has results for {reviewed:,} of its {sampled:,} members.",
    ]
    counts = row_counts(count_results(content.results), skipped=content.skipped)
    return Ingested("stored", finish_import(connection, number, counts, notes), content.used)


def _check_members(
    connection: Connection,
    source: HashedFile,
    anchor: Anchor,
    roster: Roster,
    number: int,
    results: pl.DataFrame,
    before: Mapping[str, Finding],
) -> None:
    strangers = count_unmatched(connection, "anchor", number, roster)
    problems: list[Problem | str] = [*zero_problems(strangers)]
    off_roster = unmatched_lines(connection, number, roster.id)
    if any(group.zeros is None for group in strangers):
        problems.append(
            f"The member is not on the roster (import {roster.id}) {_on(off_roster)}.\n"
            "Correct the identifiers. If the sample came from an earlier roster, give --roster."
        )
    if anchor.seed is not None:
        others = results.filter(~pl.col("patient_id").is_in(list(before)))["line"]
        if undrawn := sorted(set(others) - set(off_roster)):
            problems.append(
                f'The member was not drawn for anchor "{anchor.name}" {_on(undrawn)}.\n'
                "Remove those rows: members added by hand would spoil the random sample."
            )
    if problems:
        raise refusal(source.path, *problems)


def _notes(anchor: Anchor, results: pl.DataFrame, before: Mapping[str, Finding]) -> Iterator[str]:
    corrected, blank, undated, later = [], [], [], []
    for row in results.sort("line").iter_rows(named=True):
        old = before.get(row["patient_id"], (None, None, None))
        new = (row["positive"], row["earliest_date"], row["event_date"])
        if old[0] is not None and new[0] is None:
            blank.append(row["line"])
        elif old[0] and new[0] and old[2] and not new[2]:
            undated.append(row["line"])
        elif old[0] is not None and (old[0] != new[0] or (new[0] and old != new)):
            corrected.append(row["line"])
        if new[0] and new[1] and anchor.through and new[1] > anchor.through:
            later.append(row["line"])
    if corrected:
        yield f"It corrects an earlier result or its date {_on(corrected)}."
    if undated:
        yield f"It corrects a dated positive to an undated one {_on(undated)}."
    if blank:
        yield f"It has no result {_on(blank)}, so the earlier result stands."
    if later:
        yield (
            f"A positive is dated after {anchor.through} {_on(later)}. "
            "As of that date the member counts as negative."
        )


def _on(lines: Sequence[int]) -> str:
    return lines_text(lines, len(lines))
