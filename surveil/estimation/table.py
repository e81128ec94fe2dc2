"""The capture table: members counted by what the streams and the anchor say of them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import compress
from numbers import Integral
from typing import Literal

from surveil.common.errors import SurveilError

AnchorVerdict = Literal["positive", "negative", "unsampled"]
CELL_MEANINGS = {
    "n15": "in the anchor, negative",
    "n2": "in the anchor, positive, flagged",
    "n4": "not in the anchor, flagged",
    "n6": "in the anchor, positive, not flagged",
    "n37": "not in the anchor, not flagged",
}
FIVE_CELLS = tuple(CELL_MEANINGS)
SIGNALLED_CELLS = ("signalled_positive", "signalled_negative", "signalled_unsampled")


@dataclass(frozen=True)
class Cells:
    """The five cells of one stratum, and the finer counts inside them."""

    n15: int
    """In the anchor, negative."""
    n2: int
    """In the anchor, positive, flagged."""
    n4: int
    """Not in the anchor, flagged."""
    n6: int
    """In the anchor, positive, not flagged."""
    n37: int
    """Not in the anchor, not flagged."""
    discordant: int = 0
    """Of n15: flagged, but found negative by the anchor."""
    n1: int = 0
    """Of n15: not flagged, with a final negative record."""
    n3: int = 0
    """Of n37: with a final negative record."""
    false_negatives: int = 0
    """Of n6: with a final negative record, but found positive by the anchor."""
    signalled_positive: int = 0
    """Of n6: flagged by a signal stream, and by no trusted one."""
    signalled_negative: int = 0
    """Of n15: flagged by a signal stream, and by no trusted one."""
    signalled_unsampled: int = 0
    """Of n37: flagged by a signal stream, and by no trusted one."""

    @property
    def size(self) -> int:
        return self.n15 + self.n2 + self.n4 + self.n6 + self.n37

    @property
    def sampled(self) -> int:
        """Members with a result in the anchor."""
        return self.n15 + self.n2 + self.n6

    @property
    def recorded(self) -> int:
        """The cases that the streams flag, less those that the anchor overturned."""
        return self.n2 + self.n4

    @property
    def signalled(self) -> int:
        """Members whom a signal stream flags, and no trusted one."""
        return self.signalled_positive + self.signalled_negative + self.signalled_unsampled

    @property
    def feasible_range(self) -> tuple[int, int]:
        """The fewest and the most cases there can be, if the streams never flag falsely."""
        return self.recorded + self.n6, self.size - self.n15

    @classmethod
    def total(cls, parts: Iterable["Cells"]) -> "Cells":
        parts = list(parts)
        return cls(*(sum(getattr(part, cell.name) for part in parts) for cell in fields(cls)))


CELL_NAMES = tuple(cell.name for cell in fields(Cells))


@dataclass(frozen=True)
class History:
    """How many members share one capture history."""

    flagged_by: tuple[bool, ...]
    """One entry for each of the table's streams."""
    anchor: AnchorVerdict
    members: int


@dataclass(frozen=True)
class Losses:
    """What to add for reviewed members who were lost to follow-up. Plugins need not read this."""

    members: int
    flagged_later: int
    """Of those, the ones whom a trusted stream flags only after the loss. They are in n4."""
    cases: float
    """The cases expected after a loss, among all the members that they stand for."""
    flagged_later_weight: float
    """The members that those flagged later stand for. They already count as cases."""
    variance: float
    variance_ignoring_flags: float
    curve_variance: float
    """The squared relative error of the curve that gave `cases`. All strata share it."""

    @classmethod
    def total(cls, parts: Iterable["Losses | None"]) -> "Losses | None":
        if not (found := [vars(part) for part in parts if part]):
            return None
        sums = {name: sum(part[name] for part in found) for name in found[0]}
        return cls(**sums | {"curve_variance": found[0]["curve_variance"]})


@dataclass(frozen=True)
class Stratum:
    """One row of a capture table."""

    cells: Cells
    values: Mapping[str, str] = field(default_factory=dict)
    """The roster attributes that define it; none for a simple anchor."""
    histories: tuple[History, ...] = ()
    """Every member by capture history; none when only the cells were given."""
    sampling_fraction: float | None = None
    """The members drawn, with or without a result, over the members. In a group's table it is
    still that of the whole stratum. None when only the cells were given."""
    oversampled: bool = False
    """True if its members were signalled at the draw, and were sampled at their own rate."""
    losses: Losses | None = None
    risk: float | None = None
    """Its members' mean fitted risk of being a case, if the anchor was drawn by risk."""

    @property
    def label(self) -> str:
        return " / ".join(filter(None, self.values.values())) or "all"


def mean_risk(strata: Iterable[Stratum]) -> float | None:
    """Return the mean risk of the members who are not recorded cases, or None if there is none."""
    known = [(s.risk, s.cells.size - s.cells.recorded) for s in strata if s.risk is not None]
    members = sum(count for _, count in known)
    return sum(risk * count for risk, count in known) / members if members else None


@dataclass(frozen=True, eq=False)
class CohortTable:
    """The whole cohort's strata, not merged, for a table of only some of its members."""

    strata: tuple[Stratum, ...]


@dataclass(frozen=True)
class CaptureTable:
    """What an estimator is given. A simple anchor has one stratum."""

    strata: tuple[Stratum, ...]
    streams: tuple[str, ...] = ()
    """The names of the trusted streams."""
    signals: tuple[str, ...] = ()
    """The names of the signal streams, whose flags stay out of the five cells and the histories."""
    size_known: bool = True
    """False for typed histories with no cohort size. A very large n37 is then a placeholder."""
    drawn_by_risk: bool = False
    """True if the strata are levels of risk. A followed anchor's have no `risk`, which is stale."""
    cohort: CohortTable | None = field(default=None, compare=False, repr=False)
    """Given with a group's table, so that a part with no result can borrow the cohort's rate."""

    @property
    def cells(self) -> Cells:
        """The strata added up: for display, since pooling them biases an estimate."""
        return Cells.total(stratum.cells for stratum in self.strata)

    @property
    def losses(self) -> Losses | None:
        """The strata's losses to follow-up added up, or None if no reviewed member was lost."""
        return Losses.total(stratum.losses for stratum in self.strata)

    @property
    def stratified(self) -> bool:
        return len(self.strata) > 1

    @property
    def cases_by_streams(self) -> dict[tuple[str, ...], int]:
        """The recorded cases by the streams that flag them, the commonest first."""
        cases: Counter[tuple[str, ...]] = Counter()
        for history in (history for stratum in self.strata for history in stratum.histories):
            if history.members and any(history.flagged_by) and history.anchor != "negative":
                cases[tuple(compress(self.streams, history.flagged_by))] += history.members
        return dict(sorted(cases.items(), key=lambda item: (-item[1], item[0])))

    @property
    def has_signals(self) -> bool:
        """Whether a signal stream was chosen, or signalled members were counted by hand."""
        return bool(self.signals) or any(stratum.cells.signalled for stratum in self.strata)


# More than the world's population, and still small enough for floats to count exactly.
MOST_MEMBERS = 10**10
# A cell, and parts of it that share no member.
FINER_CELLS = (
    ("n15", ("discordant", "n1")),
    ("n15", ("discordant", "signalled_negative")),
    ("n37", ("n3",)),
    ("n37", ("signalled_unsampled",)),
    ("n6", ("false_negatives",)),
    ("n6", ("signalled_positive",)),
)


def cells_problem(cells: Cells) -> str | None:
    """Return the reason why these counts are impossible, or None if they are possible."""
    counts = vars(cells)
    for name, count in counts.items():
        if not isinstance(count, int | Integral) or count < 0:
            return f"{name} must be a whole number, 0 or more"
    if cells.size > MOST_MEMBERS:
        return f"the cells add up to more than {MOST_MEMBERS:,} members"
    for whole, parts in FINER_CELLS:
        if sum(counts[part] for part in parts) > counts[whole]:
            given = " + ".join(part for part in parts if counts[part])
            return f"{given} is part of {whole}, so it cannot be more than {whole}"
    return None


def check_table(table: CaptureTable) -> None:
    for stratum in table.strata:
        if problem := cells_problem(stratum.cells):
            where = f' in stratum "{stratum.label}"' if table.stratified else ""
            raise SurveilError.because(
                "impossible-table", f"The capture table is impossible{where}: {problem}."
            )
