"""Analyses and runs. A run is stored as JSON, so a field added later needs a default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from surveil.estimation.result import Options, PluginInfo, Result
from surveil.estimation.table import Cells
from surveil.imports import Import
from surveil.tabulation.model import Caution, Linkage

Period = Literal["month", "quarter", "year"]


@dataclass(frozen=True, kw_only=True)
class Part:
    """The headline estimator's result for one stratum or group."""

    label: str
    cells: Cells
    result: Result


@dataclass(frozen=True, kw_only=True)
class Checks:
    nonresponse_bounds: tuple[float, float] | None = None
    """The headline with every non-respondent negative, and with every one positive."""
    independence_p: float | None = None
    sparse_strata: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """A linkage with its estimates."""

    linkage: Linkage
    level: float
    results: tuple[Result, ...]
    """The headline comes first."""
    options: Options = field(default_factory=dict)
    strata: tuple[Part, ...] = ()
    """Empty for a simple anchor."""
    groups: tuple[Part, ...] = ()
    anchor_alone: Result | None = None
    """What the anchor would say without the streams."""
    checks: Checks = Checks()
    cautions: tuple[Caution, ...] = ()
    """The linkage's cautions and those of the checks."""

    @property
    def headline(self) -> Result:
        return self.results[0]


@dataclass(frozen=True, kw_only=True)
class Point:
    """Cumulative cases at the end of one period, or at the as-of date."""

    date: date
    recorded: int
    cells: Cells | None = None
    result: Result | None = None
    """None after the as-of date, and where an anchor positive's date is too vague."""


@dataclass(frozen=True, kw_only=True)
class EarlierAnchor:
    """The headline from an earlier anchor, as of its own date, on today's records."""

    linkage: Linkage
    result: Result


@dataclass(frozen=True, kw_only=True)
class Change:
    """The previous comparable run, and the imports that differ from it."""

    run: int
    created_at: datetime
    anchor: str
    as_of: date | None
    cells: Cells
    result: Result
    added: tuple[Import, ...] = ()
    removed: tuple[Import, ...] = ()
    links_changed: bool = False


@dataclass(frozen=True, kw_only=True)
class Run:
    """A stored analysis: all that a report needs, with no database or plugin."""

    id: int
    created_at: datetime
    user: str
    analysis: Analysis
    every: Period
    timeline: tuple[Point, ...] = ()
    earlier_anchors: tuple[EarlierAnchor, ...] = ()
    change: Change | None = None
    imports: tuple[Import, ...] = ()
    plugins: tuple[PluginInfo, ...] = ()
    """One for each result."""
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def day(self) -> date:
        """The day it was made, in UTC, so that every machine agrees on it."""
        return self.created_at.date()
