"""What surveil reports for one estimator on one capture table."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from surveil.estimation.table import CaptureTable

HEADLINE = "five-cell-fpc1"
SIGNAL_HEADLINE = "signal-adjusted"
THREE_POOL = "three-pool"
HEADLINES = (HEADLINE, SIGNAL_HEADLINE, THREE_POOL)
OWN_DISTRIBUTION = "surveil-crc"

OptionValue = str | int | float | bool
Options = Mapping[str, Mapping[str, OptionValue]]
"""Option values by estimator name, then by key."""

Interval = tuple[float, float]


def default_headline(table: CaptureTable) -> str:
    """Return the usual headline. For stored data, `three-pool` may take its place."""
    return SIGNAL_HEADLINE if table.has_signals else HEADLINE


@dataclass(frozen=True)
class Figure:
    """A number with the limits that follow from the result's main interval."""

    value: float
    interval: Interval | None = None


@dataclass(frozen=True)
class Result:
    """One estimator's answer. Where it has none, `estimate` is None and `notes` say why."""

    estimator: str
    estimate: float | None = None
    se: float | None = None
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    main_interval: str | None = None
    """The key in `intervals` of the one to report."""
    notes: tuple[str, ...] = ()
    prevalence: Figure | None = None
    missed: Figure | None = None
    completeness: Figure | None = None
    failed: bool = False
    """The plugin is broken, as opposed to having declined the table."""
    borrowed: bool = False
    """True if some of these members had no result, and were given the whole cohort's rate."""

    @property
    def interval(self) -> Interval | None:
        return self.intervals[self.main_interval] if self.main_interval else None


@dataclass(frozen=True)
class PluginInfo:
    """Where an estimator comes from, and why it did not load if it did not."""

    name: str
    distribution: str
    version: str
    description: str = ""
    citation: str = ""
    error: str | None = None
    options: Mapping[str, str] = field(default_factory=dict)
    """What each option is for, by key."""
    needs_anchor: bool = True
    reveals: tuple[str, ...] | None = None
    """The counts that a reader could work out from its figures; None if it does not say."""

    @property
    def built_in(self) -> bool:
        return self.distribution == OWN_DISTRIBUTION
