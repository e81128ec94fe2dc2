"""Copying erased patients' rows from an earlier import of a file to a new import of it."""

from collections import Counter

from sqlalchemy import Connection, and_, insert, literal, select
from sqlalchemy.orm import aliased

from surveil.model.imports import Import
from surveil.store.anchors import Anchor
from surveil.store.link_counts import RecordKey
from surveil.store.members import stands_in
from surveil.store.schema import (
    AnchorResultRow,
    Base,
    DrawnMemberRow,
    ErasedRecordRow,
    IdentityRecordRow,
    MemberRow,
    RecordRow,
)


def copy_stand_in_rows(
    connection: Connection, old: Import, new: Import, anchor: Anchor | None
) -> Counter[bool | None]:
    """Copy the stand-ins' stream records, or their results for an anchor. Count them by result."""
    table = Base.metadata.tables[(AnchorResultRow if anchor else RecordRow).__tablename__]
    rows = select(table).where(table.c.import_id == old.id, stands_in(table.c.patient_id))
    if anchor:
        drawn = select(DrawnMemberRow.patient_id).filter_by(anchor_id=anchor.id)
        members = select(MemberRow.patient_id).where(MemberRow.roster_id.in_(anchor.frame.rosters))
        eligible = drawn if anchor.is_drawn else members.where(stands_in(MemberRow.patient_id))
        rows = rows.where(table.c.patient_id.in_(eligible))
    results = Counter(row.positive for row in connection.execute(rows))
    if results.total() > new.counts.skipped:
        # The new import did not skip those patients, and must not have them twice.
        return Counter()
    others = [column for column in table.c if column.name != "import_id"]
    copies = rows.with_only_columns(literal(new.id), *others)
    connection.execute(insert(table).from_select([table.c.import_id, *others], copies))
    return results


def erased_again(connection: Connection, old: Import, new: Import) -> list[RecordKey]:
    """Return the new import's records whose details an erasure removed from the old import."""
    before, after, erased = IdentityRecordRow, aliased(IdentityRecordRow), ErasedRecordRow
    query = (
        select(after.row)
        .select_from(erased)
        .join(before, and_(before.import_id == erased.import_id, before.row == erased.row))
        .join(after, and_(after.row == before.row, after.line == before.line))
        .where(erased.import_id == old.id, after.import_id == new.id)
    )
    return [(new.id, row) for row in connection.scalars(query)]
