"""What linking starts from and what it gives. No patient appears in any of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from surveil.cautions import Caution
from surveil.common.text import joined
from surveil.estimation.table import CaptureTable, Cells
from surveil.model.rules import Rule, RuleChange, StepName
from surveil.tabulation.duration import Duration

BLANK_GROUP = "(blank)"
# No roster column can be called this, since their names hold no spaces.
SIGNAL_COLUMN = "signalled at the draw"
SIGNAL_LABELS = {True: "signalled", False: "not signalled"}
SEPARATOR = " / "


@dataclass(frozen=True, kw_only=True)
class AnchorBasis:
    id: int
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    """None for a sample that was drawn outside surveil."""
    imports: tuple[int, ...]
    signal_strata: bool = False
    """The members who were signalled on the day of the draw were sampled apart from the rest."""
    top_ups: int = 0
    """How many it had had. The members of later ones are not in the sample."""
    follows: str | None = None
    """The anchor whose members it takes to a later date."""
    carried: tuple[tuple[int, ...], ...] = ()
    """The instalments of each followed anchor, the earliest first, whose dated positives count."""
    erasures: int = 0
    """The latest that there had been. A later one leaves the outstanding as they were."""

    @property
    def all_imports(self) -> tuple[int, ...]:
        return tuple(number for imports in (*self.carried, self.imports) for number in imports)

    @property
    def stratum_columns(self) -> tuple[str, ...]:
        """All that its strata go by: the roster columns in `strata`, and who was signalled."""
        return (*self.strata, SIGNAL_COLUMN) if self.signal_strata else self.strata


@dataclass(frozen=True, kw_only=True)
class StreamBasis:
    name: str
    imports: tuple[int, ...]
    negatives_final: bool = False
    rule: Rule = field(default_factory=Rule)
    rule_changes: tuple[RuleChange, ...] = ()
    """How it came to have that rule, oldest first."""


@dataclass(frozen=True, kw_only=True)
class Basis:
    """A selection pinned to imports. Linking it gives the same table for ever."""

    cohort: str
    outcome: str | None = None
    """What the cohort is watched for, if it has been said."""
    roster: int
    """The roster's import."""
    newer_roster: int | None = None
    """A later version, which is not used because the anchor was not drawn from it."""
    latest_roster: int | None = None
    """A later version that was asked for. It gives the attributes and the index dates."""
    anchor: AnchorBasis | None
    same_date_anchors: tuple[str, ...] = ()
    """Other anchors of that date, where this one was taken by default."""
    streams: tuple[StreamBasis, ...]
    as_of: date | None
    by: str | None = None
    """The groups' column, or their columns as one heading: `race / stage`."""
    matching: int = 0
    """Links count as they stood after this matching."""
    sets_aside: bool = False
    """A doubtful link awaits review only if its record could count. Release 1.0 counted all."""
    since: date | None = None
    within: Duration | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """Roster columns and their chosen values, as the roster spells them."""
    compare_with: str | None = None

    @property
    def by_columns(self) -> tuple[str, ...]:
        return tuple(self.by.split(SEPARATOR)) if self.by else ()

    @property
    def question(self) -> str:
        """What is counted, and among whom, as a sentence."""
        return word_question(self)

    @property
    def signals(self) -> tuple[StreamBasis, ...]:
        """For new cases that is every stream, since a late record may be of an old case."""
        return tuple(stream for stream in self.streams if self.since or stream.rule.signal)

    @property
    def trusted(self) -> tuple[StreamBasis, ...]:
        return tuple(stream for stream in self.streams if stream not in self.signals)

    @property
    def at_anchor_date(self) -> bool:
        """Whether this is as of the anchor's own date, at which undated events count."""
        return self.as_of is None or (self.anchor is not None and self.as_of == self.anchor.through)

    @property
    def imports(self) -> tuple[int, ...]:
        of_streams = (number for stream in self.streams for number in stream.imports)
        of_anchor = self.anchor.all_imports if self.anchor else ()
        rosters = {self.roster, self.latest_roster or self.roster}
        return tuple(sorted((*rosters, *of_anchor, *of_streams)))


@dataclass(frozen=True, kw_only=True)
class RuleStep:
    """How many members are left after one step of a stream's rule, by the as-of date."""

    name: StepName
    text: str
    """What the step asks for, such as `at least 180 days after the index date`."""
    members: int


@dataclass(frozen=True, kw_only=True)
class StreamCounts:
    """Members are those that the question is about. Records are always the whole stream's."""

    name: str
    cases: int
    """Recorded cases that it flags."""
    only: int
    """Of those, the ones that no other trusted stream flags."""
    records: int
    unmatched: int
    """Records that belong to no member of the roster."""
    not_yet_matched: int = 0
    """Records with no identifier that `match run` has not seen."""
    awaiting_review: int = 0
    signal: bool = False
    """Its flags were taken as signals, not as cases."""
    flagged: int = 0
    """Members that it flags, whatever the anchor says of them."""
    signalled: int = 0
    """Of the flagged, those whom no trusted stream flags."""
    reviewed: int = 0
    """Of the flagged, those with a result in the anchor."""
    confirmed: int = 0
    """Of the reviewed, those found positive."""
    steps: tuple[RuleStep, ...] = ()
    """The first is having any positive record, and the last is meeting the whole rule."""
    no_index_date: int = 0
    """Members with a positive record, whom its rule cannot flag for want of an index date."""


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    """The members that the question is not about, each under the first reason that applies."""

    added: int = 0
    """Only on the latest roster, so they had no chance of being sampled."""
    removed: int = 0
    """On the anchor's roster, but not on the latest."""
    not_chosen: int = 0
    """With other values than those of `where`."""
    no_index_date: int = 0
    """With no index date for `within` to start from."""
    not_followed: int = 0
    """Not followed for as long as `within` by the as-of date."""


@dataclass(frozen=True)
class Group:
    """The members who share one value of each of the groups' columns, by stratum."""

    value: str
    """Its label: `White / II`."""
    table: CaptureTable
    values: Mapping[str, str] = field(default_factory=dict)
    """By column. Runs of release 1.0 have only the label."""


@dataclass(frozen=True, kw_only=True)
class Linkage:
    """A capture table, with what was noticed while making it."""

    basis: Basis
    table: CaptureTable
    groups: tuple[Group, ...] = ()
    streams: tuple[StreamCounts, ...] = ()
    nonresponse: int = 0
    """Sampled members with no result."""
    cautions: tuple[Caution, ...] = ()
    left_out: LeftOut = LeftOut()
    outstanding: int = 0
    """Members drawn by a top-up whose review is awaited. They are not in `nonresponse`."""
    set_aside: int = 0
    """Carried positives that count as not sampled, to match the other members' missing results."""

    @property
    def cells(self) -> Cells:
        return self.table.cells

    @property
    def unmatched(self) -> int:
        return sum(stream.unmatched for stream in self.streams)


def word_question(basis: Basis) -> str:
    """One sentence with every choice in it, and no count."""
    cases = "new cases" if basis.since else "cases"
    if basis.outcome:
        cases += f" of {basis.outcome}"
    parts = [f"This counts {cases} {_when(basis)}", _who(basis)]
    if basis.by_columns:
        parts.append(f"by {joined(basis.by_columns, 'and')}")
    if basis.compare_with is not None:
        parts.append(f"comparing each group with {basis.compare_with}")
    return ", ".join(parts) + "."


def word_left_out(basis: Basis, left_out: LeftOut) -> dict[str, int]:
    """How many members the question leaves out, by the reason in words."""
    time = basis.within.words if basis.within else ""
    whose = "of the whole cohort " if basis.where else ""
    counts = {
        f"{whose}added to the roster after the anchor was drawn": left_out.added,
        f"{whose}no longer on the roster": left_out.removed,
        f"with another {' or '.join(basis.where)}": left_out.not_chosen,
        "with no index date": left_out.no_index_date,
        f"not yet followed for {time}": left_out.not_followed,
    }
    return {reason: count for reason, count in counts.items() if count}


def _when(basis: Basis) -> str:
    if basis.since:
        period = f"from {basis.since} " + (f"through {basis.as_of}" if basis.as_of else "on")
    else:
        period = f"as of {basis.as_of}" if basis.as_of else "at any date"
    if basis.within:
        return f"within {basis.within.words} of the index date, {period}"
    return period


def word_members(basis: Basis) -> str:
    """Which members it is about: `whose hospital is A`. Empty for the whole cohort."""
    conditions = [
        f"whose {column} is {joined(labels, 'or')}" for column, labels in basis.where.items()
    ]
    if basis.within:
        conditions.append("who had been followed that long")
    if basis.latest_roster is not None:
        conditions.append("who are also on the latest roster")
    return joined(conditions)


def _who(basis: Basis) -> str:
    if not (conditions := word_members(basis)):
        return f'in cohort "{basis.cohort}"'
    return f'among members of cohort "{basis.cohort}" {conditions}'
