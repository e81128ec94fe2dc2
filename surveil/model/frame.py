"""An anchor's sampling frame: the members who had a chance of being drawn, and their strata.

An anchor drawn by hospital in 2023, and followed to 2024, has a frame such as this:

    North / (no label)              on the roster of 2023, and had joined by the draw's date
    South / (no label)              the same
    (no label) / entrants of 2024   on the roster of 2024, and in neither of those

Most members' strata follow from the roster's columns. The others are stored member by member,
under the number of an *assigned* stratum.
"""

from dataclasses import dataclass
from datetime import date

# No roster column can have these names, since their names hold no spaces.
SIGNAL_COLUMN = "signalled at the draw"
ENTRY_COLUMN = "entry to the sample"
RISK_COLUMN = "level of risk"
SIGNAL_LABELS = {True: "signalled", False: "not signalled"}
FIRST_DRAW = "first draw"
FEWEST_FLAGS = 30
"""A draw by risk needs this many flagged or signalled members to learn from."""

PASSED_OVER, NOT_ASSIGNED, SIGNALLED = -1, 0, 1
"""Numbers of assigned strata. Those of risk and of entrants are higher, except that the
largest stratum of risk is `NOT_ASSIGNED`."""


@dataclass(frozen=True, kw_only=True)
class Entrants:
    """A stratum of members who had no chance of being in an anchor's earlier sample."""

    number: int
    label: str
    roster: int
    """The import of the roster that they were drawn from, which gives their attributes."""
    seed: int


@dataclass(frozen=True, kw_only=True)
class RiskStratum:
    """A stratum of a draw by risk: the flagged, the signalled, or one level of the rest."""

    number: int
    label: str
    risk: float
    """Its members' mean fitted risk of being a case."""


@dataclass(frozen=True, kw_only=True)
class Frame:
    """With only a `roster`, this is everyone on it, in one stratum."""

    roster: int
    anchor: int = 0
    strata: tuple[str, ...] = ()
    signal_strata: bool = False
    """True if members who were signalled at the draw were sampled as separate strata."""
    joined_by: date | None = None
    """The first draw passed over members whose index date is after this, if there were any."""
    entrants: tuple[Entrants, ...] = ()
    risk_strata: tuple[RiskStratum, ...] = ()
    """The strata of a draw by risk, which has no `signal_strata`."""

    @property
    def rosters(self) -> tuple[int, ...]:
        """The first draw's roster, and then any others that entrants came from."""
        return tuple(dict.fromkeys([self.roster, *(each.roster for each in self.entrants)]))

    @property
    def assigned(self) -> list[int]:
        """The numbers of the strata that are stored member by member."""
        signalled = [SIGNALLED] if self.signal_strata else []
        numbers = (each.number for each in self.risk_strata if each.number != NOT_ASSIGNED)
        return [*signalled, *numbers, *(each.number for each in self.entrants)]

    @property
    def columns(self) -> tuple[str, ...]:
        """The headings of the values that `place` returns."""
        columns = (*self.strata, SIGNAL_COLUMN) if self.signal_strata else self.strata
        if self.risk_strata:
            columns = (*columns, RISK_COLUMN)
        return (*columns, ENTRY_COLUMN) if self.entrants else columns

    def place(self, values: tuple[str, ...], assigned: int) -> tuple[str, ...]:
        """Return a member's stratum, from their values of `strata` and their assigned stratum."""
        if self.signal_strata:
            values = (*values, SIGNAL_LABELS[assigned == SIGNALLED])
        if self.risk_strata:
            label = next((s.label for s in self.risk_strata if s.number == assigned), "")
            values = (*values, label)
        for each in self.entrants:
            if each.number == assigned:
                return (*("" for _ in values), each.label)
        return (*values, "" if values else FIRST_DRAW) if self.entrants else values

    def is_signalled(self, place: tuple[str, ...]) -> bool:
        """Return True for a stratum of members who were signalled at the draw."""
        values = dict(zip(self.columns, place, strict=True))
        return SIGNAL_LABELS[True] in (values.get(SIGNAL_COLUMN), values.get(RISK_COLUMN))

    def risk_of(self, place: tuple[str, ...]) -> float | None:
        """Return a stratum's mean fitted risk. Entrants have none."""
        at = len(self.strata)
        return next((each.risk for each in self.risk_strata if each.label == place[at]), None)
