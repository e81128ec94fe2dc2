"""What the streams' overlaps say with no anchor. It is never stored, and has no headline."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from surveil.analysis.model import Combination
from surveil.cautions import Caution
from surveil.common.text import counted, span
from surveil.estimation.result import Interval, Result

ASSUMPTIONS = (
    "Cases that no stream found are like those that the streams did find. If some kind of case is "
    "out of every stream’s reach, all of these estimates are too low, and nothing here can "
    "show it.",
    "Being in one stream makes a case no more and no less likely to be in another, or only in ways "
    "that a method allows for. Sources that pass cases to each other make an estimate too low; "
    "sources that serve different patients make it too high.",
    "Every flag is a true case, and every record is linked to the right person. A false flag looks "
    "just like a case on one list only, so even a few of them raise every estimate.",
    "All the streams cover the same people over the same time.",
)
NOT_AN_INTERVAL = (
    "This range shows how far the methods disagree. It is not a confidence interval, and the true "
    "count may lie outside it."
)


@dataclass(frozen=True, kw_only=True)
class StreamCases:
    """The cases that one stream flags."""

    name: str
    cases: int
    only: int
    """Of those, the ones that no other stream flags."""


@dataclass(frozen=True, kw_only=True)
class StreamPair:
    """Two streams taken alone, as if they were independent."""

    streams: tuple[str, str]
    both: int
    """The cases that both flag."""
    result: Result
    """Chapman's estimate. There is none if they share no case."""


@dataclass(frozen=True, kw_only=True)
class AnchorNeed:
    """An anchor that would give the count to within 10%."""

    charts: int | None
    """None if the cohort's size is not known."""
    cases: int
    """The count that it is planned for: the one in the range that needs the most charts."""
    margin: float
    """Half the width of the interval that it would give, in cases."""
    text: str
    draw_command: str | None
    """None where there is no database to draw from."""
    plan_command: str
    """The `plan` command for the same numbers, to try with another margin or with strata."""


@dataclass(frozen=True, kw_only=True)
class Exploration:
    """What `overlap` returns: a range for the count, and the figures behind it."""

    cohort: str | None = None
    """None for typed histories."""
    outcome: str | None = None
    as_of: date | None = None
    cohort_size: int | None
    not_yet_joined: int = 0
    """Members who are left out, since their index date is after the as-of date."""
    level: float
    recorded: int
    coverage: float
    """The share of a stream's cases that another stream has too, averaged over the streams."""
    streams: tuple[StreamCases, ...]
    combinations: tuple[Combination, ...]
    """The commonest first."""
    pairs: tuple[StreamPair, ...]
    results: tuple[Result, ...]
    """One for each estimator. None of them is a headline."""
    range: Interval | None
    """From the lowest to the highest estimate that uses every stream, cut to the recorded cases
    and the cohort's size. None if there is no such estimate."""
    cautions: tuple[Caution, ...] = ()
    assumptions: tuple[str, ...] = ASSUMPTIONS
    anchor_needed: AnchorNeed | None = None
    files: tuple[Path, ...] = ()

    @property
    def finding(self) -> str:
        """The range in words: `402 to 508 cases`."""
        if self.range is None:
            return f"at least {counted(self.recorded, 'case')}"
        low, high = map(round, self.range)
        return counted(low, "case") if low == high else f"{span((low, high), ',')} cases"

    @property
    def reservation(self) -> str:
        """The caveat to show beside the range."""
        if self.range is None:
            return "No method can tell from these overlaps how many cases are in no stream."
        if round(self.range[0]) == round(self.range[1]):
            return (
                "The range has no width, but that does not make the count certain: the true count "
                "may be far from it."
            )
        return NOT_AN_INTERVAL

    @property
    def left_out_text(self) -> str:
        if not self.not_yet_joined:
            return ""
        members = counted(self.not_yet_joined, "member")
        return f"That leaves out {members} with an index date after {self.as_of}."

    @property
    def summary(self) -> str:
        finding = f"The streams’ overlaps suggest {self.finding}."
        return " ".join(filter(None, [finding, self.left_out_text, self.reservation]))
