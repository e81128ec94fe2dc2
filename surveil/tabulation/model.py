"""The input and output of tabulating: a `Basis` and a `Linkage`. Neither names a patient."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from surveil.cautions import Caution
from surveil.common.text import joined
from surveil.estimation.table import CaptureTable, Cells
from surveil.model.bands import in_words
from surveil.model.frame import Entrants, Frame, RiskStratum
from surveil.model.rules import Rule, RuleChange, StepName
from surveil.tabulation.duration import Duration

BLANK_GROUP = "(blank)"
SEPARATOR = " / "


@dataclass(frozen=True, kw_only=True)
class AnchorBasis:
    """An anchor, pinned to the instalments and top-ups that it had when the basis was made."""

    id: int
    name: str
    through: date | None
    strata: tuple[str, ...]
    seed: int | None
    """None for a sample that was drawn outside surveil."""
    imports: tuple[int, ...]
    signal_strata: bool = False
    """True if members who were signalled at the draw were sampled as separate strata."""
    top_ups: int = 0
    """Number of top-ups when the basis was made. Members of later ones are not in the sample."""
    follows: str | None = None
    """The earlier anchor whose members this one reviews again."""
    carried: tuple[tuple[int, ...], ...] = ()
    """The instalments of each followed anchor, oldest first. Their dated positives are carried."""
    erasures: int = 0
    """The latest erasure when the basis was made. Later ones do not change who is outstanding."""
    joined_by: date | None = None
    """The first draw passed over members whose index date is after this, if there were any."""
    entrants: tuple[Entrants, ...] = ()
    risk_strata: tuple[RiskStratum, ...] = ()

    @property
    def all_imports(self) -> tuple[int, ...]:
        return tuple(number for imports in (*self.carried, self.imports) for number in imports)

    @property
    def stratum_columns(self) -> tuple[str, ...]:
        """The columns that define the strata: those of `strata`, who was signalled, and entry."""
        return _frame_of(0, self).columns


def _frame_of(roster: int, anchor: AnchorBasis) -> Frame:
    return Frame(
        roster=roster,
        anchor=anchor.id,
        strata=anchor.strata,
        signal_strata=anchor.signal_strata,
        joined_by=anchor.joined_by,
        entrants=anchor.entrants,
        risk_strata=anchor.risk_strata,
    )


@dataclass(frozen=True, kw_only=True)
class StreamBasis:
    """A stream, pinned to its active imports and its rule."""

    name: str
    imports: tuple[int, ...]
    negatives_final: bool = False
    rule: Rule = field(default_factory=Rule)
    rule_changes: tuple[RuleChange, ...] = ()
    """The history of its rule, oldest first."""


@dataclass(frozen=True, kw_only=True)
class Basis:
    """A selection pinned to imports. Tabulating a basis always gives the same table."""

    cohort: str
    outcome: str | None = None
    """What the cohort is watched for, if it has been said."""
    roster: int
    """The roster's import."""
    newer_roster: int | None = None
    """A later roster. It gives death dates and the number of members who are not covered."""
    latest_roster: int | None = None
    """A later roster that the user asked for. It gives the attributes and the index dates."""
    anchor: AnchorBasis | None
    same_date_anchors: tuple[str, ...] = ()
    """Other anchors with the same date, if this anchor was chosen by default."""
    streams: tuple[StreamBasis, ...]
    as_of: date | None
    by: str | None = None
    """The groups' column, or their columns as one heading: `race / stage`."""
    matching: int = 0
    """Links count as they stood after this matching."""
    sets_aside: bool = False
    """True if doubtful links whose records cannot count are not reported. False in release 1.0."""
    since: date | None = None
    within: Duration | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    """Roster columns and their chosen values, as the roster spells them."""
    compare_with: str | None = None
    open_cohort: bool = False
    """True if index and death dates decide who is in the question. False before release 1.2."""
    standardise: tuple[str, ...] = ()
    """The columns for which the groups' risks are standardised."""

    @property
    def frame(self) -> Frame:
        """The members who had a chance of being in the anchor."""
        return _frame_of(self.roster, self.anchor) if self.anchor else Frame(roster=self.roster)

    @property
    def rosters(self) -> tuple[int, ...]:
        """The rosters that are used, oldest first."""
        latest = self.latest_roster or (self.newer_roster if self.open_cohort else None)
        return tuple(sorted({*self.frame.rosters, latest or self.roster}))

    @property
    def by_columns(self) -> tuple[str, ...]:
        return tuple(self.by.split(SEPARATOR)) if self.by else ()

    @property
    def question(self) -> str:
        """What is counted, and among whom, as a sentence."""
        return word_question(self)

    @property
    def signals(self) -> tuple[StreamBasis, ...]:
        """The streams whose flags are only suspicions.

        For new cases that is every stream, since a late record may be of an old case.
        """
        return tuple(stream for stream in self.streams if self.since or stream.rule.signal)

    @property
    def trusted(self) -> tuple[StreamBasis, ...]:
        return tuple(stream for stream in self.streams if stream not in self.signals)

    @property
    def at_anchor_date(self) -> bool:
        """True if the as-of date is the anchor's own date. Undated events count only then."""
        return self.as_of is None or (self.anchor is not None and self.as_of == self.anchor.through)

    @property
    def imports(self) -> tuple[int, ...]:
        of_streams = (number for stream in self.streams for number in stream.imports)
        of_anchor = self.anchor.all_imports if self.anchor else ()
        return tuple(sorted((*self.rosters, *of_anchor, *of_streams)))


@dataclass(frozen=True, kw_only=True)
class RuleStep:
    """How many members are left after one step of a stream's rule, by the as-of date."""

    name: StepName
    text: str
    """What the step asks for, such as `at least 180 days after the index date`."""
    members: int


@dataclass(frozen=True, kw_only=True)
class StreamCounts:
    """One stream's counts. Members are those in the question; records are the whole stream's."""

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
    """True if its flags were taken as signals, not as cases."""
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
    """Members with a positive record whom the rule cannot flag, since they have no index date."""


@dataclass(frozen=True, kw_only=True)
class LeftOut:
    """The members who are not in the question, each counted under the first reason that applies."""

    added: int = 0
    """On the latest roster, but not covered by the anchor: they had no chance of being sampled."""
    removed: int = 0
    """On the anchor's roster, but not on the latest."""
    not_chosen: int = 0
    """Excluded by `where`."""
    no_index_date: int = 0
    """With no index date for `within` to start from."""
    not_followed: int = 0
    """Not followed for as long as `within` by the as-of date."""
    not_yet_joined: int = 0
    """With an index date after the as-of date. This reason comes before `no_index_date`."""
    died_before: int = 0
    """Known from the roster to have died before `since`. This reason comes last."""


@dataclass(frozen=True)
class Group:
    """The members who share one value of each of the groups' columns, by stratum."""

    value: str
    """Its label: `White / II`."""
    table: CaptureTable
    values: Mapping[str, str] = field(default_factory=dict)
    """The value of each column. Runs of release 1.0 have only the label."""


@dataclass(frozen=True, kw_only=True)
class Linkage:
    """A capture table, with its groups, its streams' counts and its warnings."""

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
    """Describe the question in one sentence, with every choice in it and no count."""
    cases = "new cases" if basis.since else "cases"
    if basis.outcome:
        cases += f" of {basis.outcome}"
    parts = [f"This counts {cases} {_when(basis)}", _who(basis)]
    if basis.by_columns:
        parts.append(f"by {joined(basis.by_columns, 'and')}")
    if basis.standardise:
        parts.append(f"standardised for {joined(basis.standardise, 'and')}")
    if basis.compare_with is not None:
        parts.append(f"comparing each group with {basis.compare_with}")
    return ", ".join(parts) + "."


def word_left_out(basis: Basis, left_out: LeftOut) -> dict[str, int]:
    """Return the number of members left out for each reason, with the reasons in words."""
    time = basis.within.words if basis.within else ""
    whose = "of the whole cohort " if basis.where else ""
    counts = {
        f"{whose}added to the roster after the anchor was drawn": left_out.added,
        f"{whose}no longer on the roster": left_out.removed,
        f"with another {' or '.join(map(in_words, basis.where))}": left_out.not_chosen,
        f"with an index date after {basis.as_of}": left_out.not_yet_joined,
        "with no index date": left_out.no_index_date,
        f"not yet followed for {time}": left_out.not_followed,
        f"who died before {basis.since}": left_out.died_before,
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
    """Describe the members in the question: `whose hospital is A`. Empty for the whole cohort."""
    conditions = [
        f"whose {in_words(column)} is {joined(labels, 'or')}"
        for column, labels in basis.where.items()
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
