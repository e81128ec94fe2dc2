"""Who did what to a cohort's anchors, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, Row, and_, func, select

from surveil.common.text import counted
from surveil.store.cohorts import Cohort
from surveil.store.schema import (
    AnchorRow,
    DrawnMemberRow,
    EntrantStratumRow,
    FollowerRow,
    ImportRow,
    InstalmentRow,
    MemberStratumRow,
    TopUpRow,
)

Action = Literal["drawn", "followed", "declared", "topped-up", "instalment", "undone", "withdrawn"]
_TOP_UP = func.coalesce(DrawnMemberRow.top_up, 0)


@dataclass(frozen=True)
class AnchorStep:
    """One thing that was done to an anchor."""

    anchor: str
    action: Action
    at: datetime
    user: str | None
    """None for a withdrawal under release 1.0, which did not record one."""
    detail: str


def anchor_steps(connection: Connection, cohort: Cohort) -> list[AnchorStep]:
    """Return the history of all the cohort's anchors, withdrawn ones too, oldest first."""
    query = select(AnchorRow).filter_by(cohort_id=cohort.id).order_by(AnchorRow.id)
    steps = (step for row in connection.execute(query).all() for step in _steps(connection, row))
    return sorted(steps, key=lambda step: step.at)


def _steps(connection: Connection, anchor: Row[*tuple[Any, ...]]) -> Iterator[AnchorStep]:
    name = anchor.name
    sizes = select(_TOP_UP, func.count()).where(DrawnMemberRow.anchor_id == anchor.id)
    drawn = dict(connection.execute(sizes.group_by(DrawnMemberRow.top_up)).all())
    followed = connection.execute(
        select(AnchorRow.id, AnchorRow.name)
        .join(FollowerRow, FollowerRow.followed_id == AnchorRow.id)
        .where(FollowerRow.anchor_id == anchor.id)
    ).first()
    entrants = _entrants_drawn(connection, anchor.id, followed.id if followed else 0)
    made = (anchor.created_at, anchor.created_by)
    if followed is not None:
        size, words = entrants.get(0, (0, ""))
        detail = f'{counted(drawn[0] - size, "member")} of "{followed.name}"'
        yield AnchorStep(name, "followed", *made, f"{detail}, and {words}" if size else detail)
    elif drawn:
        yield AnchorStep(name, "drawn", *made, f"{counted(drawn[0], 'member')}, seed {anchor.seed}")
    else:
        yield AnchorStep(name, "declared", *made, "a sample drawn elsewhere")
    top_ups = select(TopUpRow).filter_by(anchor_id=anchor.id).order_by(TopUpRow.number)
    for more in connection.execute(top_ups):
        _, detail = entrants.get(more.number, (0, counted(drawn[more.number], "member")))
        yield AnchorStep(name, "topped-up", more.created_at, more.created_by, detail)
    files = select(ImportRow).join(InstalmentRow).where(InstalmentRow.anchor_id == anchor.id)
    for row in connection.execute(files.order_by(ImportRow.id)):
        detail = f"import {row.id} ({row.file_name})"
        yield AnchorStep(name, "instalment", row.created_at, row.created_by, detail)
        if row.withdrawn_at:
            yield AnchorStep(name, "undone", row.withdrawn_at, row.withdrawn_by, detail)
    if anchor.withdrawn_at:
        yield AnchorStep(name, "withdrawn", anchor.withdrawn_at, anchor.withdrawn_by, "")


def _entrants_drawn(
    connection: Connection, anchor: int, followed: int
) -> dict[int, tuple[int, str]]:
    """Return the number of entrants drawn, also in words, by each top-up that added some.

    Top-up 0 is the making of the anchor.
    """
    inherited = connection.scalars(select(EntrantStratumRow.label).filter_by(anchor_id=followed))
    own = select(EntrantStratumRow).filter_by(anchor_id=anchor)
    same = and_(
        DrawnMemberRow.anchor_id == anchor, DrawnMemberRow.patient_id == MemberStratumRow.patient_id
    )
    steps = {}
    for stratum in connection.execute(
        own.where(EntrantStratumRow.label.not_in([*inherited]))
    ).all():
        query = select(_TOP_UP, func.count(DrawnMemberRow.patient_id), func.count())
        query = query.outerjoin_from(MemberStratumRow, DrawnMemberRow, same).where(
            MemberStratumRow.anchor_id == anchor, MemberStratumRow.stratum == stratum.number
        )
        rows = connection.execute(query.group_by(DrawnMemberRow.top_up)).all()
        top_up, size = min((top_up, size) for top_up, size, _ in rows if size)
        members = counted(sum(members for *_, members in rows), "entrant")
        steps[top_up] = size, f"{size:,} of {members}, seed {stratum.seed}"
    return steps
