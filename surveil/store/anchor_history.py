"""Who did what to a cohort's anchors, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection, Row, func, select

from surveil.common.text import counted
from surveil.store.cohorts import Cohort
from surveil.store.schema import (
    AnchorRow,
    DrawnMemberRow,
    FollowerRow,
    ImportRow,
    InstalmentRow,
    TopUpRow,
)

Action = Literal["drawn", "followed", "declared", "topped-up", "instalment", "undone", "withdrawn"]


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
    sizes = select(DrawnMemberRow.top_up, func.count()).filter_by(anchor_id=anchor.id)
    drawn = {
        top_up: counted(size, "member")
        for top_up, size in connection.execute(sizes.group_by(DrawnMemberRow.top_up))
    }
    followed = connection.scalar(
        select(AnchorRow.name)
        .join(FollowerRow, FollowerRow.followed_id == AnchorRow.id)
        .where(FollowerRow.anchor_id == anchor.id)
    )
    made = (anchor.created_at, anchor.created_by)
    if followed is not None:
        yield AnchorStep(name, "followed", *made, f'{drawn[None]} of "{followed}"')
    elif drawn:
        yield AnchorStep(name, "drawn", *made, f"{drawn[None]}, seed {anchor.seed}")
    else:
        yield AnchorStep(name, "declared", *made, "a sample drawn elsewhere")
    top_ups = select(TopUpRow).filter_by(anchor_id=anchor.id).order_by(TopUpRow.number)
    for more in connection.execute(top_ups):
        yield AnchorStep(name, "topped-up", more.created_at, more.created_by, drawn[more.number])
    files = select(ImportRow).join(InstalmentRow).where(InstalmentRow.anchor_id == anchor.id)
    for row in connection.execute(files.order_by(ImportRow.id)):
        detail = f"import {row.id} ({row.file_name})"
        yield AnchorStep(name, "instalment", row.created_at, row.created_by, detail)
        if row.withdrawn_at:
            yield AnchorStep(name, "undone", row.withdrawn_at, row.withdrawn_by, detail)
    if anchor.withdrawn_at:
        yield AnchorStep(name, "withdrawn", anchor.withdrawn_at, anchor.withdrawn_by, "")
