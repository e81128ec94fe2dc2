"""Members counted by pattern, as arrays with one entry for each pattern.

Members share a pattern if they are alike in all that an analysis uses: stratum, groups, dates,
flags and review. A million members who have no record and were not sampled may be one entry:

    members  stratum  first flagged  drawn  positive
    998,000  North    never          no     no
         41  North    2021-03-04     no     no
          1  North    never          yes    yes
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import TypeVar

import numpy as np

from surveil.store.anchors import Finding
from surveil.store.day_numbers import NEVER
from surveil.store.members import Place
from surveil.store.tallies import LikeMembers, RosterFacts
from surveil.tabulation.duration import Duration
from surveil.tabulation.model import Basis
from surveil.tabulation.window import (
    FIRST_DAY,
    LAST_DAY,
    DayRange,
    FirstRecord,
    Mask,
    Numbers,
    days_after,
)

Value = TypeVar("Value", bound=Hashable)


@dataclass(frozen=True, kw_only=True, eq=False)
class Patterns:
    members: Numbers
    """The number of members with each pattern."""
    strata: Sequence[Place]
    stratum: Numbers
    """An index into `strata`."""
    places: Sequence[Place]
    """The combinations of the attributes that were asked for."""
    place: Numbers
    """An index into `places`."""
    removed: Mask
    """No longer on the latest roster."""
    index_day: Numbers
    """The index date, rounded as in `RosterFacts`."""
    join_day: Numbers
    death_day: Numbers
    """These two are from the roster, rounded as in `RosterFacts`."""
    index: DayRange
    steps: Sequence[Sequence[FirstRecord]]
    """For each stream, when each step of its rule is passed."""
    final_negative: FirstRecord
    drawn: Mask
    outstanding: Mask
    """Drawn by a top-up, and in no instalment yet."""
    carried: Mask
    """The result is carried from a followed anchor."""
    set_aside: Mask
    """Carried, but counted as not sampled. `carried.py` says why."""
    reviewed: Mask
    positive: Mask
    """The anchor found an event, on any date."""
    event: DayRange
    """The date of that event. An undated event could be on any day."""
    lost: Numbers
    died: Numbers
    """These two are from the review: the middle day of the date, or `NEVER`."""
    _last_days: dict[Duration, DayRange] = field(default_factory=dict)

    @property
    def rules_met(self) -> list[FirstRecord]:
        return [steps[-1] for steps in self.steps]

    def count(self, chosen: Mask) -> int:
        return int(self.members[chosen].sum())

    def last_days(self, duration: Duration) -> DayRange:
        """Return the day on which `duration` from the index date ends."""
        if duration not in self._last_days:
            self._last_days[duration] = DayRange(*(days_after(d, duration) for d in self.index))
        return self._last_days[duration]


def gather_patterns(
    basis: Basis,
    everyone: Mapping[RosterFacts, int],
    known: Sequence[LikeMembers],
    carried: Mapping[str, bool],
) -> Patterns:
    """Turn the store's counts into arrays.

    Args:
        basis: What was counted.
        everyone: All members. Those not in `known` have no record and were not sampled.
        known: The members who have a record or were sampled.
        carried: Whether each carried member is set aside.
    """
    rest = dict(everyone)
    for tally in known:
        rest[tally.facts] -= tally.members
    rest = {facts: count for facts, count in rest.items() if count}
    all_facts = [*(tally.facts for tally in known), *rest]
    sorts = 1 + sum(len(stream.rule.steps) for stream in basis.streams)
    days = np.tile(np.array([NEVER, NEVER, *[NEVER, 0] * sorts], np.int64), (len(all_facts), 1))
    if known:
        days[: len(known)] = [tally.days for tally in known]
    steps, final_negative = first_records(basis, days[:, 2:])
    frame = basis.frame
    strata, stratum = _numbered(frame.place(each.stratum, each.assigned) for each in all_facts)
    places, place = _numbered(each.attributes for each in all_facts)
    findings, finding = _numbered([*(tally.finding for tally in known), *[None] * len(rest)])
    said = np.array([*map(_as_numbers, findings)], np.int64).reshape(-1, 8)[finding].T
    drawn, outstanding, reviewed, positive, lost, died, *event = said
    aside = [carried.get(tally.member or "") for tally in known] + [None] * len(rest)
    return Patterns(
        members=np.array([*(tally.members for tally in known), *rest.values()], np.int64),
        strata=strata,
        stratum=stratum,
        places=places,
        place=place,
        removed=np.array([each.removed for each in all_facts], bool),
        index_day=np.array([each.index_day for each in all_facts], np.int64),
        join_day=np.array([each.join_day for each in all_facts], np.int64),
        death_day=np.array([each.death_day for each in all_facts], np.int64),
        index=DayRange(days[:, 0], days[:, 1]),
        steps=steps,
        final_negative=final_negative,
        drawn=drawn.astype(bool),
        outstanding=outstanding.astype(bool),
        carried=np.array([each is not None for each in aside], bool),
        set_aside=np.array(aside, bool),
        reviewed=reviewed.astype(bool),
        positive=positive.astype(bool),
        event=DayRange(*map(np.ascontiguousarray, event)),
        lost=lost,
        died=died,
    )


def first_records(basis: Basis, days: Numbers) -> tuple[list[list[FirstRecord]], FirstRecord]:
    """Split the columns of the store's `first_days` into rules' steps and final negatives."""
    columns = np.ascontiguousarray(days.T)
    records = map(FirstRecord, columns[::2], columns[1::2].astype(bool))
    steps = [list(islice(records, len(stream.rule.steps))) for stream in basis.streams]
    return steps, next(records)


def _as_numbers(finding: Finding | None) -> tuple[int, ...]:
    said = finding or Finding()
    return (
        finding is not None,
        said.outstanding,
        said.positive is not None,
        bool(said.positive),
        _middle_day(said.lost_earliest, said.lost_latest),
        _middle_day(said.death_earliest, said.death_latest),
        said.earliest.toordinal() if said.earliest else FIRST_DAY,
        said.latest.toordinal() if said.latest else LAST_DAY,
    )


def _middle_day(earliest: date | None, latest: date | None) -> int:
    return (earliest.toordinal() + latest.toordinal()) // 2 if earliest and latest else NEVER


def _numbered(values: Iterable[Value]) -> tuple[list[Value], Numbers]:
    """Return the distinct values, and the index of each value among them."""
    distinct: dict[Value, int] = {}
    numbers = [distinct.setdefault(value, len(distinct)) for value in values]
    return list(distinct), np.array(numbers, np.int64)
