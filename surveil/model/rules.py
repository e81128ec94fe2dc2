"""What a stream's records must add up to before they flag a member, and what a flag is worth."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from surveil.common.text import counted

StepName = Literal["records", "window", "days", "apart"]


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A stream's rule. By default any positive record flags a member, who is then a case."""

    signal: bool = False
    """Its flags are only suspicions."""
    from_day: int | None = None
    """Only records at least this many days after the member's index date count."""
    days: int = 1
    """On how many different days a member needs a record that counts."""
    apart: int = 0
    """The fewest days from each of those days to the next."""

    @property
    def has_window(self) -> bool:
        return self.from_day is not None

    @property
    def has_repeats(self) -> bool:
        return self.days > 1

    @property
    def needs_dates(self) -> bool:
        """Whether a record with no date is of no use to it."""
        return self.has_window or self.has_repeats

    @property
    def window_text(self) -> str:
        """`at least 180 days after the index date`."""
        if not self.from_day:
            return "on or after the index date"
        return f"at least {counted(self.from_day, 'day')} after the index date"

    @property
    def repeats_text(self) -> str:
        """`on 2 days at least 30 days apart`."""
        if self.apart > 1:
            return f"on {self.days:,} days at least {self.apart:,} days apart"
        return f"on {self.days:,} different days"

    @property
    def steps(self) -> dict[StepName, str]:
        """What it asks, a step at a time. Whoever passes one has passed those before it."""
        steps: dict[StepName, str] = {"records": "with a positive record"}
        if self.has_window:
            steps["window"] = self.window_text
        if self.has_repeats:
            steps["days"] = replace(self, apart=0).repeats_text
        if self.has_repeats and self.apart > 1:
            steps["apart"] = self.repeats_text
        return steps

    @property
    def sentence(self) -> str:
        records = (
            f"positive records {self.repeats_text}" if self.has_repeats else "a positive record"
        )
        if self.has_window:
            records += f"{', each' if self.has_repeats else ''} {self.window_text}"
        return f"A member is {'signalled' if self.signal else 'taken as a case'} by {records}."


@dataclass(frozen=True, kw_only=True)
class RuleChange:
    """A stream's rule from one moment on."""

    id: int
    rule: Rule
    created_at: datetime
    user: str
    after_import: int
    """The cohort's latest import at that moment, which orders the two where times cannot."""
    automatic: bool = False
    """It followed from how the stream was first ingested; nobody chose it."""
