"""How a run is to be presented."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from surveil.errors import SurveilError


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
        if self.suppress_below < 3:
            raise SurveilError(
                "--suppress-below must be 3 or more: below that, a withheld count can only be 1."
            )
        if self.suppress_below != ReportStyle.suppress_below and not self.public:
            raise SurveilError("suppress_below withholds nothing unless the report is public.")
        if self.paper not in ("a4", "letter"):
            raise SurveilError(f'The paper must be a4 or letter, not "{self.paper}".')
