"""Pinning a selection to the imports that count now."""

from datetime import date

from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.names import pick_named
from surveil.store.anchors import Anchor, list_anchors, review_progress
from surveil.store.catalog import (
    Cohort,
    find_cohort,
    find_stream,
    get_roster,
    latest_roster,
    list_streams,
)
from surveil.store.imports import stream_imports
from surveil.store.records import latest_matching
from surveil.tabulation.model import AnchorBasis, Basis, Selection, StreamBasis
from surveil.tabulation.strata import resolve_columns
from surveil.text import column_name


def resolve(connection: Connection, selection: Selection) -> Basis:
    cohort = find_cohort(connection, selection.cohort)
    latest = latest_roster(connection, cohort)
    anchor = _anchor(connection, cohort, selection.anchor)
    roster = get_roster(connection, anchor.roster) if anchor else latest
    streams = _streams(connection, cohort, selection.streams)
    if selection.by and column_name(selection.by) in {*latest.columns} - {*roster.columns}:
        raise SurveilError(
            f'Column "{selection.by}" is only on a newer roster. The anchor keeps the one that it '
            f"was drawn from (import {roster.id}), so use the column with the next anchor."
        )
    return Basis(
        cohort=cohort.name,
        roster=roster.id,
        newer_roster=latest.id if latest.id != roster.id else None,
        anchor=_pinned(anchor) if anchor else None,
        streams=tuple(streams.values()),
        as_of=_as_of(anchor, selection.as_of),
        by=resolve_columns(roster, [selection.by])[0] if selection.by is not None else None,
        matching=latest_matching(connection, streams),
    )


def reviewed_anchors(connection: Connection, cohort: Cohort) -> list[Anchor]:
    """The anchors that have any result, the latest last."""
    anchors = list_anchors(connection, cohort)
    return [anchor for anchor in anchors if review_progress(connection, anchor)[1]]


def _anchor(connection: Connection, cohort: Cohort, name: str | None) -> Anchor | None:
    if name is not None:
        return pick_named(list_anchors(connection, cohort), name, "anchor")
    return next(reversed(reviewed_anchors(connection, cohort)), None)


def _pinned(anchor: Anchor) -> AnchorBasis:
    return AnchorBasis(
        id=anchor.id,
        name=anchor.name,
        through=anchor.through,
        strata=anchor.strata,
        seed=anchor.seed,
        imports=anchor.imports,
    )


def _streams(
    connection: Connection, cohort: Cohort, names: tuple[str, ...]
) -> dict[int, StreamBasis]:
    chosen = {find_stream(connection, cohort, name) for name in names}
    pinned = {}
    for stream in list_streams(connection, cohort):
        if chosen and stream not in chosen:
            continue
        active = [item for item in stream_imports(connection, stream) if item.state == "active"]
        if active:
            pinned[stream.id] = StreamBasis(
                name=stream.name,
                imports=tuple(item.id for item in active),
                negatives_final=active[-1].mapping.negatives_final,
            )
        elif chosen:
            raise SurveilError(
                f'Every import of stream "{stream.name}" has been undone. '
                "Ingest a file for it, or leave it out."
            )
    return pinned


def _as_of(anchor: Anchor | None, asked: date | None) -> date | None:
    if anchor is None or anchor.through is None:
        return asked
    if asked and asked > anchor.through:
        raise SurveilError(
            f'Anchor "{anchor.name}" was reviewed through {anchor.through}, so it says nothing of '
            f"{asked}.\n  Give an --as-of on or before that date, or draw a new anchor."
        )
    return asked or anchor.through
