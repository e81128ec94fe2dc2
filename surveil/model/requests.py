"""The options of estimating, reporting, planning, drawing and ingesting.

Each field is an argument of the public function that its class names. The other options are on
`Selection`, `ColumnMapping`, `Rule` and `ReportStyle`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, get_args

from surveil.common.errors import SurveilError
from surveil.common.files import StrPath
from surveil.common.messages import Message, option
from surveil.common.options import OptionSpec, check_types, declare, reuse, split_names
from surveil.model.selection import COHORT

AllocationMethod = Literal["proportional", "neyman"]
RECORD_NUMBERS = (1, 2**31 - 1)
"""The lowest and highest number of a run or an import that both databases can look up."""

ANCHOR_NAME = OptionSpec(
    "Name of the anchor", "The anchor's name, usually its year.", required=True, metavar="NAME"
)
THROUGH = OptionSpec("Review through", "The last date that the review covers.", "date")
STRATA = OptionSpec(
    "Strata",
    "The roster columns to stratify by. Each stratum has its own share of the sample.",
    "list",
    offers="groupable",
)
RISK = OptionSpec(
    "Draw by risk, from",
    "The roster columns that help to predict a case, such as stage, age or a score. More charts "
    "are then drawn where the missed cases are, and the flags are checked.",
    "list",
    offers="columns",
    metavar="COLUMN[,COLUMN]",
    split=split_names,
)
SIZE = OptionSpec("Number of charts", "How many members to draw.", "whole")
ALLOCATION_FILE = OptionSpec(
    "Allocation", Message("A table of each stratum's size, as {surveil plan} writes it."), "file"
)
SIGNAL_SHARE = OptionSpec(
    "Share drawn from the signalled",
    "The share, such as 0.33, to draw from members whom only signal streams flag.",
    "number",
)
ENTRANTS = OptionSpec(
    "Entrants to draw",
    "How many to draw from the members who had no chance of being in the anchor.",
    "whole",
)
LEVEL = OptionSpec("Level of the intervals", "The intervals' level: 0.95 is 95%.", "number")
SUPPRESS_BELOW = OptionSpec(
    "Withhold counts below", "The smallest count that a public report shows.", "whole", default=11
)
_FROM_RUN = "the run's figure"


@dataclass(frozen=True)
class MethodRequest:
    """How `estimate` and `report` are to estimate."""

    estimators: Sequence[str] = declare(
        "Headline estimator",
        "The estimators to run. The first is the headline.",
        "list",
        blank="all that apply",
        flag="estimator",
        metavar="NAME",
    )
    level: float = reuse(LEVEL, default=0.95)
    options: Mapping[str, Mapping[str, Any]] = declare(
        "Estimators’ options",
        Message("An estimator's option, as {surveil plugins} lists them."),
        "pairs",
        on_page=False,
        flag="option",
        metavar="NAME.KEY=VALUE",
    )
    allow_dependent: bool = declare(
        "Go on even if a stream seems to hold the anchor's own findings", "", "switch"
    )


@dataclass(frozen=True, kw_only=True)
class ReportRequest:
    """Which runs `report` and `report_each` are to make."""

    every: str = declare(
        "Figures for each",
        "The period of the figures over time.",
        "choice",
        default="quarter",
        choices=("month", "quarter", "year"),
    )
    each: str | None = declare(
        "A report for each",
        "Write a report for each value of this roster column, beside the cohort's figures.",
        "choice",
        blank="one report",
        offers="groupable",
    )


@dataclass(frozen=True, kw_only=True)
class PlanRequest:
    """The goal of `plan`, and the numbers that it is to assume."""

    margin: float | str | None = declare(
        "Margin",
        "How far out the estimate may be, which is half the width of its interval: in cases (20), "
        "or as a share of them (10%).",
        metavar="N|N%",
    )
    cases: int | None = declare(
        "Cases expected", "The number of cases that you expect.", "whole", blank=_FROM_RUN
    )
    stream_sensitivity: float | None = declare(
        "Share that streams find",
        "The share of cases that trusted streams flag, from 0 to 1.",
        "number",
        blank=_FROM_RUN,
    )
    signal_sensitivity: float | None = declare(
        "Share that signals find",
        "The share of cases that signal streams flag. 0 leaves them out.",
        "number",
        blank=_FROM_RUN,
    )
    signal_ppv: float | None = declare(
        "Share of signals that are cases",
        "The share of signal streams' flags that are cases.",
        "number",
        blank=_FROM_RUN,
    )
    signal_share: float | None = reuse(
        SIGNAL_SHARE, help=SIGNAL_SHARE.help + " Give 0 for none.", blank="the best"
    )
    nonresponse: float = declare(
        "Share of charts with no result",
        "The share of charts that will give no result, such as 0.05.",
        "number",
        default=0.0,
        blank="0",
    )
    level: float | None = reuse(LEVEL, blank="the run's, or 0.95")
    cohort_size: int | None = declare(
        "Members", "The number of members in the cohort.", "whole", blank="the roster's size"
    )
    cohort: str | None = reuse(COHORT)
    run: int | None = declare(
        "Run",
        "The run to plan from.",
        "whole",
        blank="the latest of all cases",
        on_page=False,
        metavar="RUN",
        limits=RECORD_NUMBERS,
    )
    risk: Sequence[str] = reuse(RISK)
    strata: Sequence[str] = reuse(STRATA)
    method: AllocationMethod = declare(
        "Allocation",
        "How to share the anchor among strata.",
        "choice",
        default="proportional",
        choices=get_args(AllocationMethod),
        on_page=False,
    )
    public: bool = declare(
        "For the public",
        "Plan enough charts that a public report can print the estimate nine times in ten.",
        "switch",
    )
    suppress_below: int = reuse(SUPPRESS_BELOW, on_page=False)

    def __post_init__(self) -> None:
        check_types(self)


@dataclass(frozen=True, kw_only=True)
class DrawRequest:
    """The sample that `draw_anchor` is to draw or follow."""

    anchor: str = reuse(ANCHOR_NAME)
    through: date = reuse(THROUGH, required=True)
    size: int | None = reuse(SIZE)
    risk: Sequence[str] = reuse(RISK)
    allocation: StrPath | None = reuse(ALLOCATION_FILE)
    signal_share: float | None = reuse(SIGNAL_SHARE)
    seed: int | None = declare(
        "Seed", "The same seed draws the same sample.", "whole", blank="a new one"
    )
    follow: str | None = declare(
        "Follow an earlier anchor",
        "Take this anchor's members to a later date, with a sample of those who joined since. "
        "Give no size, risk, share or strata.",
        "choice",
        offers="anchors",
        metavar="ANCHOR",
    )
    entrants: int | None = reuse(
        ENTRANTS,
        help="When following, how many to draw from those who joined since. 0 keeps them out.",
        blank="the same fraction as before",
    )
    strata: Sequence[str] = reuse(STRATA)

    def __post_init__(self) -> None:
        check_types(self)


def check_risk_alone(request: DrawRequest | PlanRequest, *others: str) -> None:
    """Refuse these other options beside `risk`."""
    for name in others:
        if request.risk and getattr(request, name):
            raise SurveilError.because(
                "risk-with-other-design",
                "A draw by risk makes its own strata, and shares the charts among them.",
                Message("Leave out {} or {risk}.", option(name)),
                option=name,
            )


@dataclass(frozen=True, kw_only=True)
class TopUpRequest:
    """The members that `extend_anchor` is to add."""

    size: int | None = reuse(SIZE, help="The new total, with those already drawn.", metavar="TOTAL")
    allocation: StrPath | None = reuse(ALLOCATION_FILE, help="A table of each stratum's new size.")
    entrants: int | None = reuse(ENTRANTS)

    def __post_init__(self) -> None:
        check_types(self)


@dataclass(frozen=True, kw_only=True)
class WorklistRequest:
    """The worklist that `draw_anchor`, `extend_anchor` or `write_worklists` is to write."""

    path: StrPath | None
    """None to write no file."""
    show: Sequence[str] | None = declare(
        "Columns to find charts by",
        "The roster columns to put on the worklist. The anchor remembers them.",
        "list",
        default=None,
        offers="columns",
        metavar="COLUMN[,COLUMN]",
        split=split_names,
    )
    split_by: str | None = declare(
        "A worklist for each",
        "Write a file for each value of this roster column.",
        "choice",
        blank="one worklist",
        offers="groupable",
    )


@dataclass(frozen=True, kw_only=True)
class RosterRequest:
    """How `ingest_cohort` is to store a file."""

    cohort: str | None = declare(
        "Name of the cohort",
        "The cohort to create, or to give a new roster: a word or two, such as breast.",
        metavar="NAME",
    )
    outcome: str | None = declare(
        "What counts as a case",
        'What the cohort is watched for, such as "breast cancer recurrence".',
    )


@dataclass(frozen=True, kw_only=True)
class StreamRequest:
    """How `ingest_stream` is to store a file."""

    stream: str = declare(
        "Name of the stream",
        "Your name for the source of these records, such as pathology.",
        required=True,
        metavar="NAME",
    )
    cohort: str | None = reuse(COHORT)
    replace: bool = declare(
        "It replaces the stream’s earlier files",
        "Replace the earlier files only if this file repeats all their records.",
        "switch",
    )
    forget_mapping: bool = declare(
        "Ignore the stream's remembered options", "", "switch", on_page=False
    )
    allow_unmatched: bool = declare("Store it even if little matches the roster", "", "switch")
    skip_bad_rows: StrPath | None = declare(
        "Leave bad rows out, and list them for me",
        "Store the good rows, and list the bad ones in a file.",
        "file",
        page_kind="switch",
    )


@dataclass(frozen=True, kw_only=True)
class ResultsRequest:
    """How `ingest_anchor` is to store a file."""

    anchor: str = reuse(ANCHOR_NAME)
    cohort: str | None = reuse(COHORT)
    through: date | None = reuse(THROUGH)
    strata: Sequence[str] = reuse(
        STRATA, help="The roster columns that the sample was stratified by."
    )
    roster: int | None = declare(
        "Roster it was drawn from",
        "The import number of the roster that the sample was drawn from.",
        "whole",
        blank="the latest",
        metavar="IMPORT",
        limits=RECORD_NUMBERS,
    )
    same_results: bool = declare(
        "Store it even if it repeats an earlier anchor's results", "", "switch"
    )
