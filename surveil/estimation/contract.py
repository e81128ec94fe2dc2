"""The plugin contract. Plugins import these names from `surveil.plugin`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from surveil.estimation.batch import Batch, Estimates
from surveil.estimation.result import Interval, OptionValue
from surveil.estimation.table import CaptureTable, Stratum

API_VERSION = 1


@dataclass(frozen=True)
class Estimate:
    """An estimated number of cases. With `se` it gets a `wald` interval too."""

    value: float
    se: float | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    """Lower and upper limits by name, the one to report first. They are cut to the feasible
    range, so a limit may be infinite."""
    notes: Sequence[str] = ()
    found: tuple[float, float, float] | None = None
    missed: tuple[float, float, float] | None = None
    """The cases among the flagged, and among all others, each with its lower and upper limit. An
    estimator that does not trust flags gives both, to have missed cases and a completeness."""
    borrowed: bool = False
    """True if it took a rate from the table's `cohort`. The reader is then told."""


@dataclass(frozen=True)
class Decline:
    """Returned in place of an estimate, with a sentence for the reader on why there is none."""

    reason: str


@dataclass(frozen=True)
class Option:
    """A setting given as `--option NAME.KEY=VALUE`. Its type is that of its default."""

    default: OptionValue
    help: str
    choices: Sequence[OptionValue] = ()
    check: Callable[[Any], object] | None = None
    """Refuses a value by raising ValueError with the reason."""


@dataclass(frozen=True)
class Settings:
    """What the user asked for."""

    level: float = 0.95
    options: Mapping[str, Any] = field(default_factory=dict)
    """Every declared option, checked, with defaults filled in."""


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """What an entry point in the group `surveil.estimators` refers to; it takes that name.

    Give exactly one of `per_stratum`, `per_table` and `per_batch`.
    """

    api_version: int
    """The version of this contract that the plugin was written for: 1."""
    description: str
    citation: str = ""
    options: Mapping[str, Option] = field(default_factory=dict)
    check_options: Callable[[Mapping[str, Any]], object] | None = None
    """Refuses values that cannot go together, by raising ValueError with the reason."""
    per_stratum: Callable[[Stratum, Settings], Estimate | Decline] | None = None
    """Estimates one stratum. Over several, estimates and variances are added up."""
    per_table: Callable[[CaptureTable, Settings], Estimate | Decline] | None = None
    """Estimates the total from all strata at once."""
    per_batch: Callable[[Batch, Settings], Estimates] | None = None
    """Estimates many tables at once, which makes simulation fast."""
    applies: Callable[[CaptureTable], bool] | None = None
    """Whether to show it for this table when it is not asked for by name. By default, always."""
    trusts_flags: bool = True
    """False if flagged members may not be cases: the feasible range then starts at n2 + n6."""
    trusts_review: bool = True
    """False if the anchor's results may be wrong: the feasible range is then the whole cohort."""
    needs_anchor: bool = True
    """False if it works from the streams' overlaps alone. `overlap` then runs it, and other
    commands only when it is named."""
    uses_anchor: bool = False
    """True if it needs no anchor but gains from one, so that every command runs it."""
    borrows_rates: bool = False
    """True if it can take a rate from a table's `cohort`. If the anchor was drawn by risk, it then
    gets a group's strata unmerged."""
    reveals: Sequence[str] | None = None
    """The counts that a reader could work out from it, such as "n6" or "n15 - discordant". A
    public report withholds them if one is small. By default, every count and capture history."""
