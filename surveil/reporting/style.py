"""How a run is to be presented."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal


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
    """A folder whose files add to, or take the place of, the built-in templates."""
