"""Anchors, who was sampled for them, and what the review has found so far."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    Connection,
    Integer,
    Subquery,
    and_,
    case,
    cast,
    func,
    insert,
    null,
    select,
    union_all,
    update,
)

from surveil.provenance import current_user, now
from surveil.store.catalog import Cohort
from surveil.store.rows import insert_row
from surveil.store.schema import (
    AnchorResultRow,
    AnchorRow,
    DrawnMemberRow,
    ImportRow,
    InstalmentRow,
    MemberRow,
    SignalledMemberRow,
)


@dataclass(frozen=True)
class Anchor:
    id: int
    name: str
    roster: int
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    imports: tuple[int, ...] = ()
    """The instalments that count, oldest first."""


def list_anchors(connection: Connection, cohort: Cohort) -> list[Anchor]:
    """Those not withdrawn, the latest last: by their dates if all have one."""
    instalments = connection.execute(
        select(InstalmentRow.anchor_id, InstalmentRow.import_id)
        .join(ImportRow, ImportRow.id == InstalmentRow.import_id)
        .where(ImportRow.withdrawn_at.is_(None))
        .order_by(ImportRow.id)
    ).all()
    rows = connection.execute(
        select(AnchorRow)
        .where(AnchorRow.cohort_id == cohort.id, AnchorRow.withdrawn_at.is_(None))
        .order_by(AnchorRow.id)
    ).all()
    if all(row.through for row in rows):
        rows = sorted(rows, key=lambda row: row.through)
    return [
        Anchor(
            row.id,
            row.name,
            row.roster_id,
            row.through,
            tuple(row.strata),
            row.seed,
            tuple(number for anchor, number in instalments if anchor == row.id),
        )
        for row in rows
    ]


def add_anchor(
    connection: Connection,
    cohort: Cohort,
    name: str,
    *,
    roster: int,
    through: date | None,
    strata: tuple[str, ...],
    seed: int | None = None,
    design: dict[str, Any] | None = None,
) -> Anchor:
    number = insert_row(
        connection,
        AnchorRow,
        cohort_id=cohort.id,
        roster_id=roster,
        name=name,
        through=through,
        strata=list(strata),
        seed=seed,
        design=design,
        created_at=now(),
        created_by=current_user(),
    )
    return Anchor(number, name, roster, through, strata, seed)


def withdraw_anchor(connection: Connection, anchor: Anchor) -> None:
    change = update(AnchorRow).where(AnchorRow.id == anchor.id)
    connection.execute(change.values(withdrawn_at=now()))


def add_drawn(connection: Connection, anchor: Anchor, patient_ids: Sequence[str]) -> None:
    rows = [{"anchor_id": anchor.id, "patient_id": patient_id} for patient_id in patient_ids]
    connection.execute(insert(DrawnMemberRow), rows)


def add_signalled(connection: Connection, anchor: Anchor, patient_ids: Collection[str]) -> None:
    """Make these members, drawn or not, a stratum of the anchor for good."""
    if rows := [{"anchor_id": anchor.id, "patient_id": key} for key in sorted(patient_ids)]:
        connection.execute(insert(SignalledMemberRow), rows)


def has_signal_strata(connection: Connection, anchor: Anchor) -> bool:
    query = select(SignalledMemberRow.anchor_id).where(SignalledMemberRow.anchor_id == anchor.id)
    return connection.scalar(query.limit(1)) is not None


def add_instalment(connection: Connection, anchor: Anchor, number: int) -> None:
    insert_row(connection, InstalmentRow, import_id=number, anchor_id=anchor.id)


def sample(anchor_id: int, imports: Collection[int]) -> Subquery:
    """One row for each sampled member, with the latest result that is not blank, if any."""
    result = AnchorResultRow
    mentions = union_all(
        select(
            result.patient_id,
            case((result.positive.is_not(None), result.import_id)).label("import_id"),
        ).where(result.import_id.in_(imports)),
        select(DrawnMemberRow.patient_id, cast(null(), Integer)).where(
            DrawnMemberRow.anchor_id == anchor_id
        ),
    ).subquery()
    latest = (
        select(mentions.c.patient_id, func.max(mentions.c.import_id).label("import_id"))
        .group_by(mentions.c.patient_id)
        .subquery()
    )
    same = and_(result.import_id == latest.c.import_id, result.patient_id == latest.c.patient_id)
    return (
        select(latest.c.patient_id, result.positive, result.earliest_date, result.event_date)
        .outerjoin_from(latest, result, same)
        .subquery()
    )


def review_progress(connection: Connection, anchor: Anchor) -> tuple[int, int]:
    """How many members were sampled, and how many of them have a result."""
    members = sample(anchor.id, anchor.imports)
    sampled, reviewed = connection.execute(
        select(func.count(), func.count(members.c.positive))
    ).one()
    return sampled, reviewed


class Finding(NamedTuple):
    """What the review says of one sampled member."""

    positive: bool | None = None
    """None while there is no result."""
    earliest: date | None = None
    latest: date | None = None
    """The first and last possible day of the event. They differ if its date is partial."""


def findings(connection: Connection, anchor: Anchor) -> dict[str, Finding]:
    rows = connection.execute(select(sample(anchor.id, anchor.imports)))
    return {
        row.patient_id: Finding(row.positive, row.earliest_date, row.event_date) for row in rows
    }


def awaiting_review(connection: Connection, anchor: Anchor) -> dict[str, str]:
    """The sampled members with no result, each with the roster's spelling of the identifier."""
    members = sample(anchor.id, anchor.imports)
    query = select(
        MemberRow.patient_id, func.coalesce(MemberRow.spelling, MemberRow.patient_id)
    ).where(
        MemberRow.roster_id == anchor.roster,
        MemberRow.patient_id.in_(select(members.c.patient_id).where(members.c.positive.is_(None))),
    )
    return dict(connection.execute(query).all())
