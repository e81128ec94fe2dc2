"""The question that a user asks of the stored data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from surveil.common.arguments import require_dates, require_sequences


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which stored data to analyse. Whatever is left out takes its default.

    Args:
        cohort: Its name, which may be left out if there is only one.
        anchor: Its name. By default, the latest with results.
        streams: Their names. By default, all.
        as_of: Events after this day do not count. By default, the anchor's date.
        by: A roster column, or several, whose every combination of values is a group.
        since: Count only the new cases from this day on.
        within: Count only cases within this time of each member's index date, such as `5y`,
            `18m` or `90d`, among the members who have been followed that long.
        where: Only the members who have one of these values in each of these roster columns.
        compare_with: The group that the others are compared with.
        latest_roster: Take attributes and index dates from the latest roster, and leave out
            members who are no longer on it.
    """

    cohort: str | None = None
    anchor: str | None = None
    streams: tuple[str, ...] = ()
    as_of: date | None = None
    by: str | Sequence[str] | None = None
    since: date | None = None
    within: str | None = None
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict, hash=False)
    compare_with: str | None = None
    latest_roster: bool = False

    def __post_init__(self) -> None:
        require_sequences(streams=self.streams)
        require_dates(as_of=self.as_of, since=self.since)

    @property
    def by_columns(self) -> tuple[str, ...]:
        return (self.by,) if isinstance(self.by, str) else tuple(self.by or ())
