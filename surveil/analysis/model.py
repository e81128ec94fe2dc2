"""Analyses and runs. A run is stored as JSON, so a field added later needs a default."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from surveil.cautions import Caution
from surveil.estimation.result import Figure, Options, PluginInfo, Result
from surveil.estimation.table import Cells
from surveil.model.imports import Import
from surveil.tabulation.model import Linkage

Period = Literal["month", "quarter", "year"]
MONTHS_IN: dict[Period, int] = {"month": 1, "quarter": 3, "year": 12}

# Goes up when a release would work an earlier run out differently: see `editions.py`.
EDITION = 3
# A flag's date agrees with the review's if they are at most this far apart.
DAYS_THAT_AGREE = 60


@dataclass(frozen=True, kw_only=True)
class Part:
    """The headline estimator's result for a stratum, a group, or the cohort around them."""

    label: str
    cells: Cells
    result: Result
    difference: Figure | None = None
    """A group's prevalence less that of the group it is compared with."""
    ratio: Figure | None = None
    """A group's prevalence over that one's. It has no interval where either could be 0."""
    risk: Figure | None = None
    """A group's risk. Unlike its prevalence, it allows for chance in who became a case. It is
    standardised if the question says so."""
    risk_difference: Figure | None = None
    risk_ratio: Figure | None = None
    """These two compare the risk with that of the reference group."""
    risk_note: str = ""
    """Why a standardised risk is missing, or whom it leaves out."""


@dataclass(frozen=True, kw_only=True)
class Confirmation:
    """How many of one stream's flags the anchor reviewed and confirmed."""

    stream: str
    signal: bool = False
    """The stream's flags were taken as signals, not as cases."""
    reviewed: int
    confirmed: int
    share: Figure | None = None
    """Its predictive value; None if none was reviewed. Strata are weighted by how thinly they
    were sampled, so for a stratified anchor it need not be `confirmed / reviewed`."""
    at_fault: bool = False
    """True if the `false-flags` warning names this stream."""
    sensitivity: Figure | None = None
    """The share of all cases that it flags."""
    specificity: Figure | None = None
    """The share of the members who are not cases that it does not flag."""
    npv: Figure | None = None
    """The share of the members whom it does not flag who are not cases."""
    dates_agree: Figure | None = None
    """The share of its confirmed flags that are dated within 60 days of the review's date."""


@dataclass(frozen=True, kw_only=True)
class Combination:
    """The recorded cases that these streams flag, and no others do."""

    streams: tuple[str, ...]
    cases: int


@dataclass(frozen=True, kw_only=True)
class Dependence:
    """A stream, or one import of it, that holds more of the anchor's members than chance allows."""

    stream: str
    file: int | None
    """The import; None where only the stream's flagged members as a whole show it."""
    members: int
    sampled: int
    """Of those members, the ones in the anchor."""
    expected: float
    """How many a random anchor would hold."""


@dataclass(frozen=True, kw_only=True)
class Checks:
    """The figures behind the warnings."""

    nonresponse_bounds: tuple[float, float] | None = None
    """The headline with every non-respondent negative, and with every one positive."""
    independence_p: float | None = None
    sparse_strata: tuple[str, ...] = ()
    merged_strata: tuple[tuple[str, ...], ...] = ()
    """The labels of each set of strata that the total takes as one."""
    dependent: tuple[Dependence, ...] = ()
    """Empty unless the user chose to go on in spite of a dependent stream."""


@dataclass(frozen=True, kw_only=True)
class FollowUp:
    """Cases within one time of the index date, among the same members as the headline's."""

    within: str
    """Such as `2y` or `18m`."""
    years: float
    cells: Cells
    result: Result
    """Its `prevalence` is the share. Where there is none, its notes say why."""


@dataclass(frozen=True, kw_only=True)
class ReviewAccuracy:
    """The count if the anchor's review had this sensitivity and specificity."""

    sensitivity: float
    specificity: float
    result: Result
    given: bool = False
    """These are the values that `imperfect-review` was run with."""


@dataclass(frozen=True)
class AfterLoss:
    """The cases expected after members were lost to follow-up. Results include them."""

    members: int
    """The reviewed members who were lost."""
    value: float
    """The cases, in the whole of the question's cohort."""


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
    """The linkage's cautions and those of the checks, in the order to show them."""
    confirmations: tuple[Confirmation, ...] = ()
    """One for each stream."""
    reference_group: str | None = None
    """The label of the group that the others are compared with."""
    whole_cohort: Part | None = None
    """The same question asked of everyone, where the analysis is of some members only."""
    follow_up: tuple[FollowUp, ...] = ()
    """For cases within a time of the index date: each whole year of it, and its end."""
    allow_dependent: bool = False
    review_accuracy: tuple[ReviewAccuracy, ...] = ()
    """A grid, by sensitivity and then specificity. Empty unless `imperfect-review` has a count."""
    precision_gain: float | None = None
    """The share by which the headline's interval is narrower than that of the anchor alone."""
    stream_completeness: Mapping[str, Figure] = field(default_factory=dict)
    """The share of all cases that each trusted stream records, by the stream's name."""
    after_loss: AfterLoss | None = None

    @property
    def headline(self) -> Result:
        return self.results[0]


@dataclass(frozen=True, kw_only=True)
class NewCases:
    """The cases of one period alone. Every stream is a signal here, so periods need not add up."""

    since: date
    cells: Cells
    """Its signalled members are those first flagged in the period."""
    result: Result


@dataclass(frozen=True, kw_only=True)
class Point:
    """Cumulative cases at the end of one period, or at the as-of date."""

    date: date
    recorded: int
    cells: Cells | None = None
    result: Result | None = None
    """None after the as-of date, and where an anchor positive's date is too vague."""
    new: NewCases | None = None
    """The new cases since the point before. None if the anchor cannot say, and in release 1.0."""
    year: NewCases | None = None
    """The new cases of the calendar year so far, at a year's end or the as-of date. None if the
    periods are years already, and before release 1.2."""


@dataclass(frozen=True, kw_only=True)
class EarlierAnchor:
    """The headline from an earlier anchor, as of its own date, on today's records."""

    linkage: Linkage
    result: Result
    left_out: tuple[int, ...] = ()
    """Imports that repeat this anchor's own review, and so cannot be used with it."""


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
    """Imports that are no longer used, even for an earlier anchor."""
    links_changed: bool = False
    rules_changed: tuple[str, ...] = ()
    """The streams whose rule differs."""
    difference: Figure | None = None
    """This headline minus the earlier one. None if it would have no sound interval, as when the two
    runs share a sample."""
    meaning: str = ""
    """What a reader may conclude from the two estimates, in plain words and with no count."""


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
    edition: int = 1
    """The edition of the methods that made the run. Release 1.0's is 1."""
    headline_named: bool = False
    """True if the user chose the headline's estimator. Earlier releases did not record this."""

    @property
    def outcome(self) -> str | None:
        """The cohort's outcome when the run was made."""
        return self.analysis.linkage.basis.outcome

    @property
    def day(self) -> date:
        """The date of the run, in UTC, so that every machine agrees on it."""
        return self.created_at.date()


@dataclass(frozen=True)
class Verification:
    """The result of recomputing one stored run."""

    run: int
    differences: tuple[str, ...]
    unchecked: tuple[str, ...] = ()
    """The estimators whose results could not be checked, since they are not installed here."""
    headline_unchecked: bool = False
    """True if the headline's estimator is not installed, so only the counts were checked."""

    @property
    def verified(self) -> bool:
        return not self.differences and not self.headline_unchecked
