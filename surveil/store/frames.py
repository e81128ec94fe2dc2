"""Sampling frames in SQL: who is in one, on which roster, and in which stratum."""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    case,
    exists,
    func,
    insert,
    literal,
    or_,
    select,
    true,
)
from sqlalchemy.orm import aliased

from surveil.model.frame import NOT_ASSIGNED, PASSED_OVER, Entrants, Frame
from surveil.store.day_numbers import number
from surveil.store.members import PatientId, Place, attribute_columns, is_member
from surveil.store.schema import (
    EntrantStratumRow,
    MemberRow,
    MemberStratumRow,
    ProfileRow,
    RiskStratumRow,
)


def joined_by(day: date | None, member: Any = MemberRow) -> ColumnElement[bool]:
    """True unless the member's index date is surely after the day."""
    if day is None:
        return true()
    return or_(member.index_earliest.is_(None), member.index_earliest <= day)


def assigned_members(frame: Frame, strata: Collection[int]) -> Select[str]:
    """Select the members of these assigned strata."""
    rows = aliased(MemberStratumRow)
    return select(rows.patient_id).where(
        rows.anchor_id == frame.anchor, rows.stratum.in_(map(number, strata))
    )


def _stored_stratum(frame: Frame, patient_id: PatientId) -> ColumnElement[int]:
    rows = aliased(MemberStratumRow)
    query = select(rows.stratum).where(
        rows.anchor_id == frame.anchor,
        rows.patient_id == patient_id,
        rows.stratum.in_([number(each) for each in frame.assigned]),
    )
    return query.correlate_except(rows).scalar_subquery()


def on_own_roster(frame: Frame, patient_id: PatientId) -> ColumnElement[bool]:
    """Join `MemberRow` for a patient: on their entrants' roster, or else on the first draw's."""
    later = {number(e.number): number(e.roster) for e in frame.entrants if e.roster != frame.roster}
    if not later:
        return is_member(frame.roster, patient_id)
    roster = case(later, value=_stored_stratum(frame, patient_id), else_=number(frame.roster))
    return is_member(roster, patient_id)


def assigned_stratum(frame: Frame) -> ColumnElement[int]:
    """Return the assigned stratum of a `MemberRow`, or `NOT_ASSIGNED` or `PASSED_OVER`."""
    usual = number(NOT_ASSIGNED)
    if frame.joined_by:
        usual = case((joined_by(frame.joined_by), usual), else_=number(PASSED_OVER))
    if not frame.assigned:
        return usual
    return func.coalesce(_stored_stratum(frame, MemberRow.patient_id), usual)


def uncovered_members(frame: Frame, roster: int) -> Select[str]:
    """Select the members of the rosters up to this one who are not in the frame.

    Some may have left since. Join the result to the roster to keep only its own members.
    """
    first, other = aliased(MemberRow), aliased(MemberRow)
    # Only those who were new on a later roster, or were passed over, can be outside it.
    new = select(other.patient_id).where(
        other.is_new.is_not(None),
        other.is_new == true(),
        other.roster_id.between(frame.roster + 1, roster),
    )
    late = select(other.patient_id).where(
        other.roster_id == frame.roster, ~joined_by(frame.joined_by, other)
    )
    candidates = (new.union(late) if frame.joined_by else new.distinct()).subquery().c.patient_id
    is_first_drawn = exists().where(
        first.roster_id == frame.roster,
        first.patient_id == candidates,
        joined_by(frame.joined_by, first),
    )
    entrants = assigned_members(frame, [each.number for each in frame.entrants])
    return select(candidates).where(candidates.not_in(entrants), ~is_first_drawn)


def passed_over(connection: Connection, roster: int, day: date | None) -> set[str]:
    """Return the members of a roster whose index date is surely after the day."""
    query = select(MemberRow.patient_id).where(MemberRow.roster_id == roster, ~joined_by(day))
    return set(connection.scalars(query))


def list_entrants(connection: Connection, frame: Frame, roster: int, day: date | None) -> list[str]:
    """Return the members of a roster who are not in the frame, and had joined by the day."""
    if roster == frame.roster and frame.joined_by in (None, day):
        return []
    outside = uncovered_members(frame, roster).subquery()
    query = select(outside).join(MemberRow, is_member(roster, outside.c.patient_id))
    return list(connection.scalars(query.where(joined_by(day))))


def each_member(connection: Connection, frame: Frame) -> Iterator[tuple[str, Place]]:
    """Yield every member of a frame with their stratum."""
    first_draw = select(
        MemberRow.patient_id, assigned_stratum(frame), *attribute_columns(frame.strata)
    ).join_from(MemberRow, ProfileRow)
    first_draw = first_draw.where(MemberRow.roster_id == frame.roster, joined_by(frame.joined_by))
    place = cache(frame.place)
    for patient_id, assigned, *values in connection.execute(first_draw):
        yield patient_id, place(tuple(values), assigned)
    for entrants in frame.entrants:
        for patient_id in connection.scalars(assigned_members(frame, [entrants.number])):
            yield patient_id, frame.place(frame.strata, entrants.number)


def risk_stratum_sizes(connection: Connection, frame: Frame) -> dict[int, int]:
    """Return the members of each stratum of risk, by its number."""
    query = select(RiskStratumRow.number, RiskStratumRow.members).filter_by(anchor_id=frame.anchor)
    return dict(connection.execute(query).all())


def assign_members(
    connection: Connection, anchor: int, stratum: int, patient_ids: Collection[str]
) -> None:
    """Put members, drawn or not, in an assigned stratum of an anchor for good."""
    shared = {"anchor_id": anchor, "stratum": stratum}
    if rows := [{**shared, "patient_id": key} for key in sorted(patient_ids)]:
        connection.execute(insert(MemberStratumRow), rows)


def add_entrants(
    connection: Connection, anchor: int, entrants: Entrants, patient_ids: Collection[str]
) -> None:
    """Add a stratum of entrants to an anchor's frame, with all its members."""
    connection.execute(
        insert(EntrantStratumRow).values(
            anchor_id=anchor,
            number=entrants.number,
            roster_id=entrants.roster,
            label=entrants.label,
            seed=entrants.seed,
        )
    )
    assign_members(connection, anchor, entrants.number, patient_ids)


def copy_strata(connection: Connection, source: int, target: int) -> None:
    """Give one anchor the assigned strata of another."""
    for model in (EntrantStratumRow, RiskStratumRow, MemberStratumRow):
        columns = [column for column in model.__table__.c if column.name != "anchor_id"]
        rows = select(literal(target), *columns).where(model.anchor_id == source)
        connection.execute(insert(model).from_select(["anchor_id", *columns], rows))
