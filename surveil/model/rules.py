"""What a stream's records must add up to before they flag a member, and what a flag is worth."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from surveil.common.messages import Message
from surveil.common.options import declare, with_option_docs
from surveil.common.text import counted

StepName = Literal["records", "window", "days", "apart"]


@with_option_docs()
@dataclass(frozen=True, kw_only=True)
class Rule:
    """A stream's rule. By default any positive record flags a member, who is then a case."""

    signal: bool = declare(
        "Its flags are only suspicions",
        "Treat the stream's flags as suspicions, as claims codes are, and not as cases.",
        "switch",
        off_flag="trusted",
        typing_help=Message("{trusted} takes them as cases."),
    )
    from_day: int | None = declare(
        "From day", "Count only records at least this many days after the index date.", "whole"
    )
    days: int = declare(
        "Different days", "A member needs records on this many different days.", "whole", default=1
    )
    apart: int = declare(
        "Days apart", "Those records must be at least this many days apart.", "whole", default=0
    )

    @property
    def has_window(self) -> bool:
        return self.from_day is not None

    @property
    def has_repeats(self) -> bool:
        return self.days > 1

    @property
    def needs_dates(self) -> bool:
        """True if the rule cannot use a record that has no date."""
        return self.has_window or self.has_repeats

    @property
    def window_text(self) -> str:
        """Such as `at least 180 days after the index date`."""
        if not self.from_day:
            return "on or after the index date"
        return f"at least {counted(self.from_day, 'day')} after the index date"

    @property
    def repeats_text(self) -> str:
        """Such as `on 2 days at least 30 days apart`."""
        if self.apart > 1:
            return f"on {self.days:,} days at least {self.apart:,} days apart"
        return f"on {self.days:,} different days"

    @property
    def steps(self) -> dict[StepName, str]:
        """The rule's steps in words. A member who passes a step has passed the earlier ones."""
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
    """The cohort's latest import at that moment. It orders changes and imports if times tie."""
    automatic: bool = False
    """True if the stream's first ingest set the rule, and nobody chose it."""
