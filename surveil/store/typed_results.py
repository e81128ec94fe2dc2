"""Results that are typed in one at a time, and wait to be submitted as an instalment."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, func, select, update
from sqlalchemy.orm import aliased

from surveil.common.provenance import current_user, now
from surveil.store.anchors import Anchor, Finding
from surveil.store.schema import AnchorResultRow, EntryRow, insert_row


class ResultDates(NamedTuple):
    """The first and last possible day of the event, the loss to follow-up and the death."""

    earliest_date: date | None = None
    event_date: date | None = None
    lost_earliest: date | None = None
    lost_latest: date | None = None
    death_earliest: date | None = None
    death_latest: date | None = None

    @classmethod
    def of(cls, finding: Finding) -> "ResultDates":
        endings = (getattr(finding, name) for name in cls._fields[2:])
        return cls(finding.earliest, finding.latest, *endings)


@dataclass(frozen=True)
class Entry:
    """A result that was typed in for one member."""

    result: str
    """`positive`, `negative` or `unknown`."""
    dates: ResultDates
    waiting: bool
    """True until it is submitted in an instalment."""


def add_entry(
    connection: Connection,
    anchor: Anchor,
    patient_id: str,
    result: str | None,
    dates: ResultDates,
) -> None:
    """Store a typed result. A result of None clears the member's earlier entry."""
    insert_row(
        connection,
        EntryRow,
        anchor_id=anchor.id,
        patient_id=patient_id,
        result=result,
        **dates._asdict(),
        created_at=now(),
        created_by=current_user(),
    )


def latest_entries(connection: Connection, anchor: Anchor) -> dict[str, Entry]:
    """Return each sampled member's latest entry, unless it has been cleared."""
    dates = (EntryRow.__table__.c[name] for name in ResultDates._fields)
    query = select(EntryRow.patient_id, EntryRow.result, _waiting(anchor), *dates)
    rows = connection.execute(query.where(_is_current(anchor)))
    return {
        patient_id: Entry(result, ResultDates(*days), bool(waiting))
        for patient_id, result, waiting, *days in rows
    }


def mark_submitted(connection: Connection, anchor: Anchor, number: int) -> None:
    change = update(EntryRow).where(_is_current(anchor), _waiting(anchor))
    connection.execute(change.values(import_id=number))


def latest_submitted(connection: Connection, anchor: Anchor) -> int | None:
    """Return the anchor's latest instalment that was made of entries, if any."""
    query = select(func.max(EntryRow.import_id)).where(EntryRow.import_id.in_(anchor.imports))
    return connection.scalar(query)


def _is_current(anchor: Anchor) -> ColumnElement[bool]:
    entry = aliased(EntryRow)
    latest = select(func.max(entry.id)).where(entry.anchor_id == anchor.id)
    current = and_(EntryRow.id.in_(latest.group_by(entry.patient_id)), EntryRow.result.is_not(None))
    if anchor.is_drawn:
        return current
    # A sample drawn elsewhere loses members when their file is undone.
    listed = select(AnchorResultRow.patient_id).where(AnchorResultRow.import_id.in_(anchor.imports))
    return and_(current, EntryRow.patient_id.in_(listed))


def _waiting(anchor: Anchor) -> ColumnElement[bool]:
    """True for an entry in no active instalment. Undoing an instalment thus loses no typing."""
    return func.coalesce(EntryRow.import_id, 0).not_in(anchor.imports)
