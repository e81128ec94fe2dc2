"""The one rule for what counts by a date, and for who is in the cohort then.

The store says on which day each thing happened. Every capture table, each point of a timeline,
`explain` and the draw compare those days with the question here, and nowhere else. As of 15 March
2021, for example:

    a stream's record of 10 March 2021    flags the member
    a stream's record of "March 2021"     does not, since it may be later
    an anchor's event of "March 2021"     cannot be placed, unless the review ended that day

Days are `date.toordinal()` numbers, in arrays with one entry for each pattern of members.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from surveil.store.day_numbers import NEVER
from surveil.tabulation.duration import Duration
from surveil.tabulation.model import Basis

Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

FIRST_DAY, LAST_DAY = date.min.toordinal(), date.max.toordinal()


class DayRange(NamedTuple):
    """The first and last possible day of a date that may be partial."""

    earliest: Numbers
    latest: Numbers

    @property
    def middle(self) -> Numbers:
        return (self.earliest + self.latest) // 2


class FirstRecord(NamedTuple):
    """The date of members' first record of some type."""

    day: Numbers
    """The last possible day of the first dated record, or `NEVER`."""
    undated: Mask
    """True if they have a record with no date."""


@dataclass(frozen=True, kw_only=True)
class Window:
    """The days on which an event counts."""

    start: int = FIRST_DAY
    sure_end: Numbers | int
    possible_end: Numbers | int
    """With a partial index date, a member's window ends between `sure_end` and this day."""
    reviewed_through: int = LAST_DAY
    undated_count: bool

    @property
    def end(self) -> Numbers | int:
        """The last day, taking a partial index date as its middle day."""
        return (self.sure_end + self.possible_end) // 2

    def has_come(self, record: FirstRecord) -> Mask:
        """Return who surely has such a record by the end. A partial date counts from its last
        day."""
        return (record.day <= self.sure_end) | (record.undated & self.undated_count)

    def is_old(self, streams: Sequence[FirstRecord]) -> Mask:
        """Return who was flagged before the start, and so is not a new case."""
        old: Mask = np.logical_or.reduce([stream.day < self.start for stream in streams])
        return old

    def flags(self, streams: Sequence[FirstRecord]) -> list[Mask]:
        """Return whom each stream flags, given the days on which its rule is met."""
        new = ~self.is_old(streams)
        return [self.has_come(stream) & new for stream in streams]

    def may_hold(self, event: DayRange) -> Mask:
        """Return whose event could be inside the window. Everyone else counts as negative."""
        return np.maximum(event.earliest, self.start) <= np.minimum(event.latest, self.possible_end)

    def cannot_place(self, event: DayRange) -> Mask:
        """Return whose event could be either inside or outside the window.

        No event is later than the date that the review went through.
        """
        latest = np.minimum(event.latest, self.reviewed_through)
        return self.may_hold(event) & ((event.earliest < self.start) | (latest > self.sure_end))


def window_of(basis: Basis, last_days: DayRange | None = None) -> Window:
    """Return a basis's window. With `within`, `last_days` is where each member's time ends."""
    end = basis.as_of.toordinal() if basis.as_of else LAST_DAY
    through = basis.anchor.through if basis.anchor else None
    return Window(
        start=basis.since.toordinal() if basis.since else FIRST_DAY,
        sure_end=end if last_days is None else np.minimum(last_days.earliest, end),
        possible_end=end if last_days is None else np.minimum(last_days.latest, end),
        reviewed_through=through.toordinal() if through else LAST_DAY,
        undated_count=basis.at_anchor_date and not basis.since and not basis.within,
    )


def days_after(days: Numbers, duration: Duration) -> Numbers:
    distinct, places = np.unique(days, return_inverse=True)
    later = [
        NEVER if day == NEVER else duration.after(date.fromordinal(day)).toordinal()
        for day in distinct.tolist()
    ]
    return np.array(later, np.int64)[places]


def has_joined(basis: Basis, join_day: Numbers) -> Mask:
    """Return who may have joined by the as-of date. That includes those with no index date."""
    return join_day <= (basis.as_of.toordinal() if basis.as_of else LAST_DAY)


def is_alive(basis: Basis, death_day: Numbers) -> Mask:
    """Return who is not known to have died before the period of `since` starts."""
    return death_day >= (basis.since.toordinal() if basis.since else FIRST_DAY)


def is_followed(basis: Basis, index_day: Numbers) -> Mask:
    """Return who has surely been followed for the time of `within` by the as-of date."""
    if basis.within is None or basis.as_of is None:
        return np.ones(len(index_day), bool)
    return index_day <= basis.within.latest_start(basis.as_of).toordinal()
