"""Many capture tables, and their estimates, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from surveil.estimation.table import CELL_NAMES, CaptureTable, CohortTable, mean_risk

Array = NDArray[np.float64]
Counts = NDArray[np.int64]
Mask = NDArray[np.bool_]


def _not_given() -> Array:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Batch:
    """The counts of `Cells`, each a read-only array of floats with shape (tables, strata)."""

    n15: Array
    n2: Array
    n4: Array
    n6: Array
    n37: Array
    discordant: Array
    n1: Array
    n3: Array
    false_negatives: Array
    signalled_positive: Array = field(default_factory=_not_given)
    signalled_negative: Array = field(default_factory=_not_given)
    signalled_unsampled: Array = field(default_factory=_not_given)
    rank: Array = field(default_factory=_not_given)
    """Each stratum's place in its table's order of sampling fractions, the lowest first."""
    oversampled: Array = field(default_factory=_not_given)
    """1 for a stratum of members who were signalled on the day of the draw, and otherwise 0."""
    risk: Array = field(default_factory=_not_given)
    """Each stratum's `risk`, or 0 in all strata if there are none."""
    cohort_stratum: Array = field(default_factory=_not_given)
    """Each stratum's column in `cohort`, if `drawn_by_risk` and the estimator `borrows_rates`."""
    drawn_by_risk: bool = False
    cohort: "Batch | None" = None
    """The whole cohort as one table, if the batch holds a group's table."""

    def __post_init__(self) -> None:
        for name, counts in vars(self).items():
            if isinstance(counts, np.ndarray) and not counts.size:
                object.__setattr__(self, name, np.broadcast_to(0.0, np.shape(self.n15)))

    @property
    def sampled(self) -> Array:
        return self.n15 + self.n2 + self.n6

    @property
    def size(self) -> Array:
        return self.sampled + self.n4 + self.n37

    @property
    def recorded(self) -> Array:
        return self.n2 + self.n4

    @property
    def stratified(self) -> bool:
        return bool(self.n15.shape[1] > 1)


def risk_odds_ratio(relative_risk: Array) -> Array:
    """Return the odds ratio to expect of members with this multiple of the mean fitted risk.

    It is never below 0.1, in case the fit is wrong. Draws and intervals by risk both rest on it.
    """
    return 0.1 + 0.9 * relative_risk


class WithLimits(NamedTuple):
    """A number of cases for each table, with its limits."""

    value: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Estimates:
    """An `Estimate` or a `Decline` for each table of a batch.

    An array has one entry for each table, or has shape (tables, strata): values and variances
    are then added over strata, and a note or a reason names its strata.
    """

    value: Array
    se: Array | None = None
    intervals: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    """Limits for each table's total."""
    notes: Mapping[str, Mask] = field(default_factory=dict)
    """Each note, and the tables or strata that it applies to."""
    declined: Mapping[str, Mask] = field(default_factory=dict)
    """Each reason for having no estimate, and where it applies. Numbers there are ignored."""
    found: WithLimits | None = None
    missed: WithLimits | None = None
    borrowed: Mask | None = None
    """These three are as in `Estimate`, with one entry for each table."""


class Tables(NamedTuple):
    """Many tables as arrays. `rank`, `oversampled` and `risk` are as in `Batch`."""

    counts: Counts
    """With shape (tables, strata, cells). The others have shape (tables, strata)."""
    rank: Counts
    oversampled: Mask
    risk: Array | float = 0.0

    @classmethod
    def of(cls, *tables: CaptureTable) -> "Tables":
        return cls(
            np.stack([counts_of(table) for table in tables]),
            np.stack([_ranks_of(table) for table in tables]),
            np.array([[one.oversampled for one in table.strata] for table in tables], bool),
            np.stack([_risks_of(table) for table in tables]),
        )


def counts_of(table: CaptureTable) -> Counts:
    """Return a table's counts, with shape (strata, cells in the order of `Cells`)."""
    counts = [[getattr(stratum.cells, name) for name in CELL_NAMES] for stratum in table.strata]
    return np.array(counts, dtype=np.int64).reshape(-1, len(CELL_NAMES))


def _risks_of(table: CaptureTable) -> Array:
    """Return each stratum's risk. One that has none, such as that of entrants, gets the mean."""
    mean = mean_risk(table.strata) or 0.0
    return np.array([mean if one.risk is None else one.risk for one in table.strata], float)


def _ranks_of(table: CaptureTable) -> Counts:
    """Return each stratum's place in order of sampling fraction, with ties in order of label."""

    def key(index: int) -> tuple[float, str]:
        stratum = table.strata[index]
        fraction = stratum.sampling_fraction
        if fraction is None:
            fraction = stratum.cells.sampled / max(stratum.cells.size, 1)
        # A merged stratum's fraction is a mean, whose rounding error must not break a tie.
        return round(fraction, 14), stratum.label

    return np.argsort(sorted(range(len(table.strata)), key=key)).astype(np.int64)


def batch_of(
    counts: Counts,
    rank: Counts | int = 0,
    oversampled: Mask | bool = False,
    risk: Array | float = 0.0,
) -> Batch:
    """Make a batch from counts with shape (tables, strata, cells)."""
    arrays = np.empty((len(CELL_NAMES) + 3, *counts.shape[:2]))
    arrays[:-3] = np.moveaxis(counts, -1, 0)
    arrays[-3], arrays[-2], arrays[-1] = rank, oversampled, risk
    arrays.flags.writeable = False
    return Batch(*arrays)


def batch_of_table(table: CaptureTable) -> Batch:
    """Make a batch of one table, with its cohort if it has one."""
    batch = replace(batch_of(*Tables.of(table)), drawn_by_risk=table.drawn_by_risk)
    if table.cohort is None:
        return batch
    cohort, columns = _cohort_batch(table.cohort)
    places = [columns.get(tuple(one.values.values()), 0) for one in table.strata]
    return replace(batch, cohort=cohort, cohort_stratum=np.array([places], float))


@lru_cache(maxsize=1024)  # Every group has the same cohort, at each date of a timeline.
def _cohort_batch(cohort: CohortTable) -> tuple[Batch, dict[tuple[str, ...], int]]:
    columns = {tuple(one.values.values()): n for n, one in enumerate(cohort.strata)}
    return batch_of(*Tables.of(CaptureTable(cohort.strata))), columns
