"""How a run is to be presented."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from surveil.common.errors import Problem, SurveilError, flag

PAPERS = ("a4", "letter")
LEAST_MULTIPLE = 5


@dataclass(frozen=True, kw_only=True)
class ReportStyle:
    """The options of a report that leave its run unchanged.

    Args:
        public: Withhold small counts, and whatever would give them back.
        suppress_below: In a public report, the smallest count that is not small.
        round_to: In a public report, round counts and estimates to this multiple. An estimate is
            then not withheld on account of the sample's counts.
        paper: The size of a PDF's pages: `a4` or `letter`.
        title: The heading, in place of the usual one.
        templates: A folder with your own blocks, style sheet or logo.
    """

    public: bool = False
    suppress_below: int = 11
    round_to: int | None = None
    paper: Literal["a4", "letter"] = "a4"
    title: str | None = None
    templates: Path | None = None

    def __post_init__(self) -> None:
        if problems := list(self._problems()):
            raise SurveilError(*problems)

    def _problems(self) -> Iterator[Problem]:
        if self.suppress_below < 3:
            yield Problem(
                "threshold-too-low",
                f"Below {self.suppress_below}, a withheld count can only be 1.",
                f"{flag('suppress_below')} must be 3 or more.",
                option="suppress_below",
            )
        if self.round_to is not None and self.round_to < LEAST_MULTIPLE:
            yield Problem(
                "multiple-too-low",
                f"Rounding to {self.round_to} would leave counts nearly exact.",
                f"{flag('round_to')} must be {LEAST_MULTIPLE} or more.",
                option="round_to",
            )
        if not self.public and (self.round_to or self.suppress_below != ReportStyle.suppress_below):
            yield Problem(
                "not-public",
                "Nothing is withheld or rounded unless the report is public.",
                f"Add {flag('public')}.",
                option="public",
            )
        if self.paper not in PAPERS:
            yield Problem(
                "unknown-paper",
                f'The paper must be a4 or letter, not "{self.paper}".',
                option="paper",
                choices=PAPERS,
            )
