"""Results that are typed in one at a time, and wait to be submitted as an instalment."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, Connection, and_, func, select, update
from sqlalchemy.orm import aliased

from surveil.common.provenance import current_user, now
from surveil.store.anchors import Anchor
from surveil.store.schema import AnchorResultRow, EntryRow, insert_row


@dataclass(frozen=True)
class Entry:
    """A result that was typed in for one member."""

    result: str
    """`positive`, `negative` or `unknown`."""
    earliest_date: date | None
    event_date: date | None
    """The first and last possible day of the event. They differ if its date is partial."""
    waiting: bool
    """True until it is submitted in an instalment."""


def add_entry(
    connection: Connection,
    anchor: Anchor,
    patient_id: str,
    result: str | None,
    earliest_date: date | None = None,
    event_date: date | None = None,
) -> None:
    """Store a typed result. A result of None clears the member's earlier entry."""
    insert_row(
        connection,
        EntryRow,
        anchor_id=anchor.id,
        patient_id=patient_id,
        result=result,
        earliest_date=earliest_date,
        event_date=event_date,
        created_at=now(),
        created_by=current_user(),
    )


def latest_entries(connection: Connection, anchor: Anchor) -> dict[str, Entry]:
    """Return each sampled member's latest entry, unless it has been cleared."""
    rows = connection.execute(
        select(EntryRow, _waiting(anchor).label("waiting")).where(_is_current(anchor))
    )
    return {
        row.patient_id: Entry(row.result, row.earliest_date, row.event_date, bool(row.waiting))
        for row in rows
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
