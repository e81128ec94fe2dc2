"""How a run is to be presented."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from surveil.errors import Problem, SurveilError, flag

PAPERS = ("a4", "letter")


@dataclass(frozen=True, kw_only=True)
class ReportStyle:
    """The options of a report that leave its run unchanged."""

    public: bool = False
    """Withhold small counts, and whatever would give them back."""
    suppress_below: int = 11
    """The smallest count that is not small."""
    paper: Literal["a4", "letter"] = "a4"
    title: str | None = None
    templates: Path | None = None
    """A folder with the user's own blocks, style sheet or logo."""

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
        elif self.suppress_below != ReportStyle.suppress_below and not self.public:
            yield Problem(
                "not-public",
                "A threshold withholds nothing unless the report is public.",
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
