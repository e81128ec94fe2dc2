"""The bulletin: all that a report may say, and all that templates and writers are given.

Its fields are the keys of a .json report and the variables of a template. A count that is None
was withheld. A field that a public report leaves out has an empty default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from surveil.analysis.model import Combination, Period
from surveil.cautions import for_readers
from surveil.common.text import joined
from surveil.estimation.result import THREE_POOL, Figure, Interval, Options, PluginInfo, Result
from surveil.estimation.table import Cells
from surveil.model.frame import ENTRY_COLUMN, RISK_COLUMN
from surveil.model.imports import ImportKind
from surveil.reporting.wording import (
    days_in_words,
    left_out_sentence,
    not_covered_sentence,
    readable,
)
from surveil.tabulation.model import SEPARATOR


@dataclass(frozen=True)
class ReportedResult(Result):
    withheld: bool = False
    """True if there is an estimate, but a small count could be worked out from it."""
    reason: str | None = None
    """Why there is no estimate."""

    @property
    def cases(self) -> Figure | None:
        return None if self.estimate is None else Figure(self.estimate, self.interval)

    @property
    def is_too_vague(self) -> bool:
        """Whether too few charts were reviewed for a single figure to mean anything.

        The share's interval is then over 10 points wide, and either over 40 points or a fifth
        wider than the share. The number of charts is not used, since it may be withheld.
        """
        if not (self.prevalence and self.prevalence.interval):
            return False
        lower, upper = self.prevalence.interval
        return upper - lower > max(0.1, min(0.4, 1.2 * self.prevalence.value))


@dataclass(frozen=True, kw_only=True)
class AnchorEntry:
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
    earlier_anchor_only: bool = False
    """True if the import is used for an earlier anchor, and not for the headline."""


@dataclass(frozen=True, kw_only=True)
class Question:
    """What was counted, and among whom."""

    sentence: str
    members: str
    """Such as `whose hospital is A`; empty for the whole cohort."""
    since: date | None
    within: str | None
    """In words: `5 years`."""
    where: Mapping[str, tuple[str, ...]]
    compare_with: str | None
    latest_roster: bool
    standardise: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Excluded:
    """Members whom the question leaves out, for one reason."""

    code: str
    """The reason's name in `LeftOut`, such as `not_followed`."""
    reason: str
    """Such as `not yet followed for 5 years`."""
    members: int | None


@dataclass(frozen=True, kw_only=True)
class CasesAfterLoss:
    """The cases expected after members were lost to follow-up. The estimates include them."""

    members: int | None = None
    """The reviewed members who were lost. A public report never gives them."""
    value: float | None


@dataclass(frozen=True, kw_only=True)
class PeriodCases:
    """The cases of one period alone."""

    since: date
    result: ReportedResult
    cells: Cells | None = None
    first_flagged: int | None = None
    """The members whom a stream first flagged in the period, cases or not."""


@dataclass(frozen=True, kw_only=True)
class YearShare:
    """Cases within one time of the index date. Their share is the result's prevalence."""

    within: str
    years: float
    recorded: int | None
    result: ReportedResult
    cells: Cells | None = None


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The whole cohort at another time: a period's end, an earlier anchor or an earlier run."""

    anchor: str
    as_of: date | None
    members: int | None = None
    """Those in the question then. Also None at a date for which only recorded cases are known."""
    recorded: int | None
    signalled: int | None = None
    """Also None at a date for which only the recorded cases are known."""
    result: ReportedResult | None
    cells: Cells | None = None
    new: PeriodCases | None = None
    year: PeriodCases | None = None
    """The calendar year's new cases, at its last date, if the periods are shorter than a year."""


@dataclass(frozen=True, kw_only=True)
class PreviousRun:
    run: int
    created_at: datetime
    figures: Snapshot
    added: tuple[ImportEntry, ...]
    removed: tuple[ImportEntry, ...]
    links_changed: bool
    rules_changed: tuple[str, ...]
    difference: Figure | None
    """This run's headline minus the previous one; None unless it has a sound interval."""
    meaning: str


@dataclass(frozen=True, kw_only=True)
class Row:
    """One stratum or group, or the whole cohort beside some of its members."""

    label: str
    members: int | None
    recorded: int | None
    signalled: int | None
    result: ReportedResult
    cells: Cells | None = None
    pooled: bool = False
    """True if the row combines all the rows that were withheld."""
    difference: Figure | None = None
    ratio: Figure | None = None
    """`difference` and `ratio` compare the row's prevalence with that of `compare_with`."""
    risk: Figure | None = None
    """A group's risk, which allows for chance. It is standardised if the question says so."""
    risk_difference: Figure | None = None
    risk_ratio: Figure | None = None
    risk_note: str = ""


@dataclass(frozen=True, kw_only=True)
class StepRow:
    """The members who are left after one step of a stream's rule."""

    text: str
    members: int | None


@dataclass(frozen=True, kw_only=True)
class StreamEntry:
    name: str
    cases: int | None
    only: int | None
    completeness: float | None
    completeness_interval: Interval | None
    latest_import: datetime | None
    signal: bool
    flagged: int | None
    """Members flagged, cases or not. A public report gives this only for a signal stream."""
    reviewed: int | None = None
    confirmed: int | None = None
    predictive_value: Figure | None
    """The share of its flags that are true, going by those that the anchor reviewed."""
    predictive_value_withheld: bool = False
    at_fault: bool
    """True if the stream's false flags make the headline too high."""
    rule: str | None
    """As a sentence; None for a trusted stream in which any positive record makes a case."""
    steps: tuple[StepRow, ...]
    sensitivity: Figure | None = None
    specificity: Figure | None = None
    npv: Figure | None = None
    dates_agree: Figure | None = None
    """These four are as in `Confirmation`. A public report has none of them."""


@dataclass(frozen=True, kw_only=True)
class AccuracyEntry:
    """The count if the anchor's review had this sensitivity and specificity."""

    sensitivity: float
    specificity: float
    given: bool
    result: ReportedResult


@dataclass(frozen=True, kw_only=True)
class Check:
    code: str
    title: str
    status: Literal["serious", "caution", "clear", "not-run"]
    meaning: str
    """For any reader, with no count."""
    advice: str
    """For staff. A public report repeats the meaning here."""
    finding: str | None = None


@dataclass(frozen=True, kw_only=True)
class Bulletin:
    title: str
    audience: Literal["internal", "public"]
    suppress_below: int | None = None
    round_to: int | None = None
    run: int
    created_at: datetime
    user: str | None = None

    cohort: str
    outcome: str | None
    question: Question
    cohort_size: int | None
    """The members whom the question is about."""
    left_out: tuple[Excluded, ...]
    as_of: date | None
    anchor: AnchorEntry | None
    level: float
    recorded: int | None
    signalled: int | None
    cells: Cells | None = None
    results: tuple[ReportedResult, ...]
    """The headline comes first."""
    after_loss: CasesAfterLoss | None = None
    anchor_alone: ReportedResult | None
    precision_gain: float | None
    """The share by which the headline's interval is narrower than that of the anchor alone."""
    review_accuracy: tuple[AccuracyEntry, ...]
    whole_cohort: Row | None
    """The figures for everyone, if the question is about some members only."""

    previous: PreviousRun | None
    every: Period
    timeline: tuple[Snapshot, ...]
    earlier_anchors: tuple[Snapshot, ...]
    follow_up: tuple[YearShare, ...]
    strata: tuple[Row, ...]
    merged_strata: tuple[tuple[str, ...], ...] = ()
    by: str | None
    groups: tuple[Row, ...]
    streams: tuple[StreamEntry, ...]
    overlap: tuple[Combination, ...]

    checks: tuple[Check, ...]
    nonresponse_bounds: tuple[float, float] | None = None
    independence_p: float | None = None
    allow_dependent: bool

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
    def level_text(self) -> str:
        return f"{100 * self.level:.10g}%"

    @property
    def headline(self) -> ReportedResult:
        return self.results[0]

    @property
    def not_covered(self) -> Excluded | None:
        """The members of the latest roster whom the anchor does not cover, if there are any."""
        return next((one for one in self.left_out if one.code == "added"), None)

    @property
    def not_covered_text(self) -> str:
        if self.not_covered is None:
            return ""
        return not_covered_sentence(self.not_covered.members, of_some=bool(self.question.where))

    @property
    def left_out_text(self) -> str:
        """The other members who are left out, as a sentence. Empty if there are none."""
        others = (one for one in self.left_out if one is not self.not_covered)
        return days_in_words(left_out_sentence({one.reason: one.members for one in others}))

    @property
    def checks_for_readers(self) -> list[Check]:
        """The checks, without any that repeats another."""
        return for_readers(self.checks)

    @property
    def allows_for_false_flags(self) -> bool:
        """Whether the headline takes some recorded cases to be false.

        The recorded and the missed cases then add up to more than the estimate.
        """
        return self.headline.estimator == THREE_POOL

    @property
    def by_columns(self) -> list[str]:
        return self.by.split(SEPARATOR) if self.by else []

    @property
    def grouped_by(self) -> str:
        """The groups' columns in words: `race and reporting hospital`."""
        return joined(map(readable, self.by_columns))

    @property
    def has_risks(self) -> bool:
        """Whether the groups have risks. Runs stored before release 1.2 have only shares."""
        return any(row.risk or row.risk_note for row in self.groups)

    def risk_of(self, group: Row) -> Figure | None:
        """Return a group's risk or, if the report has no risks, its share."""
        return group.risk if self.has_risks else group.result.prevalence

    @property
    def risk_name(self) -> str:
        """What `risk_of` returns, in words."""
        if not self.has_risks:
            return "share with the outcome"
        return "standardised risk" if self.question.standardise else "crude risk"

    @property
    def drawn_by_risk(self) -> bool:
        return self.anchor is not None and RISK_COLUMN in self.anchor.strata

    @property
    def has_entrants(self) -> bool:
        return self.anchor is not None and ENTRY_COLUMN in self.anchor.strata

    @property
    def members_vary(self) -> bool:
        """Whether an earlier date of the timeline has other members, as far as a reader knows."""
        return any(point.result and point.members != self.cohort_size for point in self.timeline)

    @property
    def signal_streams(self) -> tuple[StreamEntry, ...]:
        return tuple(stream for stream in self.streams if stream.signal)

    @property
    def trusted_streams(self) -> tuple[StreamEntry, ...]:
        return tuple(stream for stream in self.streams if not stream.signal)

    @property
    def in_one_stratum(self) -> bool:
        """Whether the question itself picks one of the anchor's strata."""
        columns = self.anchor.strata if self.anchor else ()
        return all(len(self.question.where.get(column, ())) == 1 for column in columns)

    @property
    def only_signals(self) -> bool:
        """Whether every stream is a signal. No case can then be recorded."""
        return bool(self.streams) and not self.trusted_streams
