"""The queries that find the date from which each stream flags each member, by its rule.

They do not know the as-of date. `tabulation/window.py` compares the dates with the question.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    CTE,
    ColumnElement,
    Select,
    Subquery,
    and_,
    case,
    false,
    func,
    or_,
    select,
    true,
    union_all,
)

from surveil.model.frame import Frame
from surveil.model.rules import Rule
from surveil.store.day_numbers import DayNumber, day_number, number
from surveil.store.frames import on_own_roster
from surveil.store.records import link_as_of
from surveil.store.schema import IdentityRecordRow, LinkRow, MemberRow, RecordRow


class RuledImports(NamedTuple):
    """One stream's imports, and the rule that holds across them."""

    imports: Collection[int]
    rule: Rule


@dataclass(frozen=True, kw_only=True)
class RecordScope:
    """Which records to read."""

    streams: Sequence[RuledImports]
    final: Collection[int]
    """The imports whose negative records are final."""
    matching: int
    index_frame: Frame
    """The frame whose rosters give the index dates."""
    among: Select[Any] | Sequence[str] | None = None
    """Only these patients' records."""

    @property
    def imports(self) -> list[int]:
        return [file for stream in self.streams for file in stream.imports]


def first_days(scope: RecordScope) -> Subquery:
    """Select one row for each patient with a positive record or a final negative, in one pass.

    After `patient_id` come two columns for each step of each stream's rule, and two for final
    negatives: the first date that passes the step, and whether an undated record does.
    """
    records = linked_records(scope, scope.imports)
    events = select(records.c.patient_id, records.c.import_id, records.c.positive)
    events = events.add_columns(records.c.event_date, number(0).label("step"))
    later_steps = [
        select(kept.c.patient_id, kept.c.import_id, true(), kept.c.event_date, number(step))
        for stream in scope.streams
        for step, kept in enumerate(records_by_step(scope, stream), 1)
    ]
    counting = events.where(or_(records.c.positive, _in(records.c.import_id, scope.final)))
    event = (union_all(counting, *later_steps) if later_steps else counting).subquery().c
    tests = [
        and_(event.positive, _in(event.import_id, stream.imports), event.step == number(step))
        for stream in scope.streams
        for step in range(len(stream.rule.steps))
    ]
    columns: list[ColumnElement[Any]] = []
    for index, test in enumerate([*tests, ~event.positive]):
        undated = case((and_(event.event_date.is_(None), test), number(1)), else_=number(0))
        columns.append(func.min(case((test, event.event_date))).label(f"first_{index}"))
        columns.append(func.max(undated).label(f"undated_{index}"))
    return select(event.patient_id, *columns).group_by(event.patient_id).subquery()


def as_numbers(flag_days: Subquery, cuts: Sequence[date] | None) -> Iterator[ColumnElement[int]]:
    """Yield the columns of `first_days` after `patient_id`, with dates as day numbers."""
    _, *columns = flag_days.c
    for first, undated in zip(columns[::2], columns[1::2], strict=True):
        yield day_number(first, cuts).label(None)
        yield undated


def linked_records(scope: RecordScope, imports: Collection[int]) -> Subquery:
    """Select the records that have an identifier or an accepted link."""

    def of(table: type[RecordRow | IdentityRecordRow], owner: Any) -> Select[*tuple[Any, ...]]:
        query = select(table.import_id, table.row, owner.label("patient_id"), table.positive)
        query = query.add_columns(table.earliest_date, table.event_date)
        if scope.among is not None:
            query = query.where(owner.in_(scope.among))
        return query.select_from(table).where(_in(table.import_id, imports))

    direct = of(RecordRow, RecordRow.patient_id)
    if not scope.matching:
        return direct.subquery()
    linked = of(IdentityRecordRow, LinkRow.patient_id).join(LinkRow, link_as_of(scope.matching))
    return union_all(direct, linked.where(LinkRow.status == "accepted")).subquery()


def records_by_step(scope: RecordScope, stream: RuledImports) -> Iterator[CTE]:
    """For each step of a rule after the first, select the records that pass it.

    For partial dates, assume the shortest possible gap.
    """
    rule, records = stream.rule, linked_records(scope, stream.imports)
    earliest = DayNumber(func.coalesce(records.c.earliest_date, records.c.event_date))
    query = select(records.c.patient_id, records.c.import_id, records.c.row, records.c.event_date)
    query = query.add_columns(earliest.label("earliest")).select_from(records)
    query = query.where(records.c.positive, records.c.event_date.is_not(None))
    if rule.from_day is not None:
        # As a lookup and not a join, so that no planner starts from the million members.
        index = select(DayNumber(MemberRow.index_latest))
        index = index.where(on_own_roster(scope.index_frame, records.c.patient_id))
        query = query.where(earliest >= index.scalar_subquery() + number(rule.from_day))
    counting = query.cte()
    if "window" in rule.steps:
        yield counting
    if "days" in rule.steps:
        yield _repeated(counting, rule.days, 1)
    if "apart" in rule.steps:
        yield _repeated(counting, rule.days, rule.apart)


def _repeated(records: CTE, days: int, apart: int) -> CTE:
    """Keep the records from a member's `days`-th day on, with days at least `apart` apart.

    Each pass drops a member's first remaining day, and the records too soon after it.
    """
    for _ in range(days - 1):
        first = func.min(records.c.event_date).over(partition_by=records.c.patient_id)
        *columns, first_day = select(records, first.label("first_day")).subquery().c
        kept = columns[-1] >= DayNumber(first_day) + number(apart)
        records = select(*columns).where(kept).cte()
    return records


def _in(column: Any, imports: Collection[int]) -> ColumnElement[bool]:
    condition: ColumnElement[bool] = column.in_([number(file) for file in imports])
    return condition if imports else false()
