"""The bulletin: all that a report may say, and all that templates and writers are given.

Its fields are the keys of a .json report and the variables of a template. A count that is None
was withheld. A field that a public report leaves out has an empty default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from surveil.analysis.model import Period
from surveil.estimation.result import Figure, Options, PluginInfo, Result
from surveil.estimation.table import Cells
from surveil.imports import ImportKind


@dataclass(frozen=True)
class Estimate(Result):
    withheld: bool = False
    """There is an estimate, but it would give back a small count."""

    @property
    def cases(self) -> Figure | None:
        return None if self.estimate is None else Figure(self.estimate, self.interval)


@dataclass(frozen=True, kw_only=True)
class Anchor:
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class ImportEntry:
    id: int
    kind: ImportKind
    name: str
    created_at: datetime
    file_name: str | None = None
    sha256: str | None = None
    user: str | None = None
    rows: int | None = None


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The whole cohort at another time: a period's end, an earlier anchor or an earlier run."""

    anchor: str
    as_of: date | None
    recorded: int | None
    result: Estimate | None
    cells: Cells | None = None


@dataclass(frozen=True, kw_only=True)
class PreviousRun:
    run: int
    created_at: datetime
    figures: Snapshot
    added: tuple[ImportEntry, ...]
    removed: tuple[ImportEntry, ...]
    links_changed: bool


@dataclass(frozen=True, kw_only=True)
class Row:
    """One stratum or group."""

    label: str
    members: int
    recorded: int
    result: Estimate
    cells: Cells | None = None
    pooled: bool = False
    """It stands for all the rows that were withheld."""


@dataclass(frozen=True, kw_only=True)
class StreamRow:
    name: str
    cases: int | None
    only: int | None
    completeness: float | None
    latest_import: datetime | None


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """The recorded cases that these streams flag, and no others do."""

    streams: tuple[str, ...]
    cases: int


@dataclass(frozen=True, kw_only=True)
class Check:
    code: str
    title: str
    status: Literal["serious", "caution", "clear", "not-run"]
    advice: str
    finding: str | None = None


@dataclass(frozen=True, kw_only=True)
class Bulletin:
    title: str
    audience: Literal["internal", "public"]
    suppress_below: int | None = None
    run: int
    created_at: datetime
    user: str | None = None

    cohort: str
    cohort_size: int | None
    as_of: date | None
    anchor: Anchor | None
    level: float
    recorded: int | None
    cells: Cells | None = None
    results: tuple[Estimate, ...]
    """The headline comes first."""
    anchor_alone: Estimate | None
    precision_gain: float | None
    """The share by which the headline's interval is narrower than that of the anchor alone."""

    previous: PreviousRun | None
    every: Period
    timeline: tuple[Snapshot, ...]
    earlier_anchors: tuple[Snapshot, ...]
    strata: tuple[Row, ...]
    by: str | None
    groups: tuple[Row, ...]
    streams: tuple[StreamRow, ...]
    overlap: tuple[Overlap, ...]

    checks: tuple[Check, ...]
    nonresponse_bounds: tuple[float, float] | None = None
    independence_p: float | None = None

    imports: tuple[ImportEntry, ...]
    plugins: tuple[PluginInfo, ...]
    options: Options = field(default_factory=dict)
    versions: Mapping[str, str]

    @property
    def public(self) -> bool:
        return self.audience == "public"

    @property
    def marking(self) -> str:
        """Who may see the report, for the top of each page."""
        return "Public version" if self.public else "Internal: not for publication"

    @property
    def headline(self) -> Estimate:
        return self.results[0]
