"""Turning a user's `Selection` into a `Basis`, by filling in defaults and pinning the imports."""

from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.names import pick_named
from surveil.common.text import column_name
from surveil.model.rules import Rule
from surveil.model.selection import Selection
from surveil.store.anchors import Anchor, list_anchors, review_progress
from surveil.store.cohorts import (
    Cohort,
    Roster,
    find_cohort,
    get_roster,
    latest_roster,
    list_streams,
)
from surveil.store.imports import active_imports
from surveil.store.records import latest_matching
from surveil.store.rules import rule_history
from surveil.tabulation.duration import Duration, parse_duration
from surveil.tabulation.model import SEPARATOR, AnchorBasis, Basis, StreamBasis
from surveil.tabulation.strata import resolve_groups, resolve_where


def resolve(connection: Connection, selection: Selection) -> Basis:
    """Pin a selection to the imports that are active now, or refuse it."""
    cohort = find_cohort(connection, selection.cohort)
    latest = latest_roster(connection, cohort)
    anchor, same_date = _anchor(connection, cohort, selection.anchor)
    drawn_from = get_roster(connection, anchor.roster) if anchor else latest
    newer = latest.id if latest.id != drawn_from.id else None
    rosters = [latest]
    if anchor and not selection.latest_roster:
        rosters = [get_roster(connection, number) for number in anchor.frame.rosters]
    roster = rosters[0]
    _require_on_rosters(selection, rosters, latest)
    as_of = _as_of(anchor, selection.as_of)
    by = resolve_groups(connection, rosters, selection.by_columns, "by")
    standardise = resolve_groups(connection, rosters, selection.standardise, "standardise")
    return replace(
        resolve_present(connection, cohort.name, selection.streams),
        roster=drawn_from.id,
        newer_roster=None if selection.latest_roster else newer,
        latest_roster=newer if selection.latest_roster else None,
        anchor=_pinned(connection, anchor) if anchor else None,
        same_date_anchors=same_date,
        as_of=as_of,
        since=_since(selection.since, as_of),
        within=_within(selection.within, as_of, roster, latest),
        by=SEPARATOR.join(by) or None,
        where=resolve_where(connection, rosters, selection.where),
        compare_with=_compare_with(selection),
        standardise=_standardise(standardise, by),
    )


def resolve_present(
    connection: Connection, cohort: str | None, streams: tuple[str, ...] = ()
) -> Basis:
    """Pin all of a cohort's records against its latest roster, with no anchor and no date."""
    owner = find_cohort(connection, cohort)
    pinned = _streams(connection, owner, streams)
    return Basis(
        cohort=owner.name,
        outcome=owner.outcome,
        roster=latest_roster(connection, owner).id,
        anchor=None,
        streams=tuple(pinned.values()),
        as_of=None,
        matching=latest_matching(connection, pinned),
        sets_aside=True,
        open_cohort=True,
    )


def reviewed_anchors(connection: Connection, cohort: Cohort) -> list[Anchor]:
    """Return the anchors that have a result of their own, the latest last."""
    reviews = (
        (each, review_progress(connection, each)) for each in list_anchors(connection, cohort)
    )
    return [anchor for anchor, review in reviews if review.reviewed > review.carried]


def _anchor(
    connection: Connection, cohort: Cohort, name: str | None
) -> tuple[Anchor | None, tuple[str, ...]]:
    """Return the anchor to use and, if it is the default, the names of others with its date."""
    if name is not None:
        return pick_named(list_anchors(connection, cohort), name, "anchor"), ()
    if not (reviewed := reviewed_anchors(connection, cohort)):
        return None, ()
    *others, anchor = reviewed
    return anchor, tuple(other.name for other in others if other.through == anchor.through)


def _pinned(connection: Connection, anchor: Anchor) -> AnchorBasis:
    return AnchorBasis(
        id=anchor.id,
        name=anchor.name,
        through=anchor.through,
        strata=anchor.strata,
        seed=anchor.seed,
        imports=anchor.imports,
        top_ups=anchor.top_ups,
        erasures=anchor.erasures,
        follows=anchor.follows.name if anchor.follows else None,
        carried=anchor.carried,
        signal_strata=anchor.signal_strata,
        joined_by=anchor.joined_by,
        entrants=anchor.entrants,
        risk_strata=anchor.risk_strata,
    )


def _streams(
    connection: Connection, cohort: Cohort, names: tuple[str, ...]
) -> dict[int, StreamBasis]:
    streams = list_streams(connection, cohort)
    chosen = {pick_named(streams, name, "stream", option="streams") for name in names}
    pinned = {}
    for stream in streams:
        if chosen and stream not in chosen:
            continue
        if active := active_imports(connection, stream):
            changes = rule_history(connection, stream)
            pinned[stream.id] = StreamBasis(
                name=stream.name,
                imports=tuple(sorted(item.id for item in active)),
                negatives_final=active[-1].mapping.negatives_final,
                rule=changes[-1].rule if changes else Rule(),
                rule_changes=tuple(changes),
            )
        elif chosen:
            raise SurveilError.because(
                "stream-undone",
                f'Every import of stream "{stream.name}" has been undone.',
                "Ingest a file for it, or leave it out.",
            )
    return pinned


def _require_on_rosters(selection: Selection, rosters: list[Roster], latest: Roster) -> None:
    """Refuse a column that only some of the members have, since the others would be left out."""
    for column in (*selection.by_columns, *selection.standardise, *selection.where):
        name = column_name(column)
        if name not in latest.columns:
            name = column_name(column.rpartition(":")[0] or column)
        for roster in rosters:
            if name in latest.columns and name not in roster.columns:
                raise _only_on_newer_roster(f'Column "{column}" is', roster, column)
            is_lacking = name in rosters[0].groupable and name not in roster.groupable
            if is_lacking and name == column_name(column):
                raise SurveilError.because(
                    "not-on-entrants-roster",
                    f"The roster that the entrants were drawn from (import {roster.id}) has no "
                    f'column "{column}" to divide them by.',
                    Message("Use a column of the latest roster, and add {latest_roster}."),
                    column=column,
                    option="latest_roster",
                )


def _only_on_newer_roster(what: str, roster: Roster, column: str | None) -> SurveilError:
    return SurveilError.because(
        "only-on-newer-roster",
        f"{what} only on a newer roster. The anchor keeps the one that it was drawn from "
        f"(import {roster.id}).",
        Message("Add {latest_roster} to use the newer one's columns."),
        column=column,
        option="latest_roster",
    )


def _as_of(anchor: Anchor | None, asked: date | None) -> date | None:
    if anchor is None or anchor.through is None:
        return asked
    if asked and asked > anchor.through:
        raise SurveilError.because(
            "after-anchor",
            f'Anchor "{anchor.name}" was reviewed through {anchor.through}, so it says '
            f"nothing of {asked}.",
            Message("Give an {as_of} on or before that date, or draw a new anchor."),
            option="as_of",
        )
    return asked or anchor.through


def _since(since: date | None, as_of: date | None) -> date | None:
    if since and as_of and since > as_of:
        raise SurveilError.because(
            "backward-period",
            f"The period would start on {since}, after the as-of date, {as_of}.",
            Message("Give a {since} on or before that date."),
            option="since",
        )
    return since


def _within(
    text: str | None, as_of: date | None, roster: Roster, latest: Roster
) -> Duration | None:
    if text is None:
        return None
    duration = parse_duration(text)
    if roster.index_column is None and latest.index_column is not None:
        raise _only_on_newer_roster("Index dates are", roster, latest.index_column)
    if roster.index_column is None:
        raise SurveilError.because(
            "no-index-dates",
            f"The roster (import {roster.id}) has no index dates to count {duration.words} from.",
            Message(
                "Ingest it again, naming the column of its index dates, and then add "
                "{latest_roster}."
            ),
        )
    if as_of is None:
        raise SurveilError.because(
            "no-end-of-follow-up",
            f"There is no date by which to tell who has been followed for {duration.words}.",
            Message("Give {as_of} the day up to which the records and the review go."),
            option="as_of",
        )
    return duration


def _compare_with(selection: Selection) -> str | None:
    if selection.compare_with is not None and not selection.by_columns:
        raise SurveilError.because(
            "nothing-to-compare",
            f'There are no groups to compare with "{selection.compare_with}".',
            Message("Name its column with {by}."),
            option="by",
        )
    return selection.compare_with


def _standardise(columns: tuple[str, ...], by: tuple[str, ...]) -> tuple[str, ...]:
    if columns and not by:
        raise SurveilError.because(
            "nothing-to-standardise",
            "There are no groups to standardise.",
            Message("Name their column with {by}, or leave out {standardise}."),
            option="by",
        )
    if both := set(columns) & set(by):
        raise SurveilError.because(
            "standardised-by-itself",
            f'Groups by "{min(both)}" cannot be standardised for that same column.',
            Message("Give {standardise} other columns than {by}."),
            option="standardise",
        )
    return columns
