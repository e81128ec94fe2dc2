"""The cases that the next anchor is expected to find in each stratum."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import sqrt

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.estimation.table import CaptureTable, Cells
from surveil.model.mapping import value_key
from surveil.store.members import Place


@dataclass(frozen=True)
class ExpectedStratum:
    """One stratum's members, and how many are expected to be flagged cases and missed cases."""

    members: int
    flagged: float
    missed: float

    @property
    def sensitivity(self) -> float:
        return self.flagged / (self.flagged + self.missed) if self.flagged else 0.0

    @property
    def neyman_weight(self) -> float:
        """The share of the anchor that makes the total's variance least, up to a constant."""
        pool = self.members - self.flagged
        if pool <= self.missed:
            return 0.0
        return sqrt(self.members * self.missed * (1 - self.missed / pool))


@dataclass(frozen=True)
class ExpectedSignals:
    """The share of cases that the signal streams flag, and of their flags that are cases."""

    sensitivity: float
    ppv: float


@dataclass(frozen=True)
class ExpectedLevels:
    """The levels of risk of the members who are neither flagged nor signalled."""

    members: Sequence[int]
    risks: Sequence[float]
    odds: Sequence[float]
    """The sum of each level's odds, which its missed cases are expected to follow."""


@dataclass(frozen=True)
class ExpectedRisk:
    """What a draw by risk would find in the roster today."""

    columns: tuple[str, ...]
    levels: ExpectedLevels
    without_columns: ExpectedLevels
    """The levels that the time since the index date would give by itself."""
    signalled: int


def evenly(members: Sequence[int]) -> list[ExpectedStratum]:
    """Return strata that differ only in size. Their cases are only weights until `scaled`."""
    return [ExpectedStratum(size, size, size) for size in members]


def as_observed(
    members: Mapping[Place, int], columns: Sequence[str], table: CaptureTable, cases: float
) -> list[ExpectedStratum]:
    """Return strata with the rates seen in a table that is divided at least by `columns`.

    `cases` is that table's estimate.
    """
    whole = table.cells
    overall = (cases - whole.recorded + 0.5) / (whole.size - whole.recorded + 1)
    parts: dict[Place, list[Cells]] = defaultdict(list)
    for stratum in table.strata:
        parts[tuple(value_key(stratum.values[column]) for column in columns)].append(stratum.cells)

    def missed(cells: Cells) -> float:
        # One case at the overall rate is added: finding none in a few charts proves little.
        rate = (cells.n6 + 1) / (cells.n6 + cells.n15 + 1 / overall)
        return (cells.size - cells.recorded) * rate

    expected = []
    for place, size in members.items():
        seen = parts.get(tuple(map(value_key, place))) or [
            stratum.cells for stratum in table.strata
        ]
        observed = Cells.total(seen)
        growth = size / observed.size
        expected.append(
            ExpectedStratum(size, growth * observed.recorded, growth * sum(map(missed, seen)))
        )
    return expected


def scaled(
    strata: Sequence[ExpectedStratum], cases: int, sensitivity: float
) -> list[ExpectedStratum]:
    """Return strata with the same pattern of cases, but with these totals."""

    def shared(total: float, weights: Sequence[float]) -> list[float]:
        weights = weights if any(weights) else [one.members for one in strata]
        return [total * (weight / sum(weights)) for weight in weights]

    flagged = shared(cases * sensitivity, [one.flagged for one in strata])
    missed = shared(cases * (1 - sensitivity), [one.missed for one in strata])
    expected = list(map(ExpectedStratum, (one.members for one in strata), flagged, missed))
    # Smoothing alone can overfill a stratum slightly.
    if sum(whole_cases(expected)) < 0.99 * cases - 1:
        raise SurveilError.because(
            "too-many-cases",
            f"Spread as in the run, {cases:,} cases would be more than some strata have members.",
            Message("Give a smaller {cases}, or plan without {strata}."),
            option="cases",
        )
    return expected


def whole_cases(strata: Sequence[ExpectedStratum]) -> list[int]:
    """Return each stratum's cases, rounded so that many small fractions are not lost."""
    running = accumulate((min(one.flagged + one.missed, one.members) for one in strata), initial=0)
    counts = (round(after) - round(before) for before, after in pairwise(running))
    return [min(count, one.members) for count, one in zip(counts, strata, strict=True)]
