"""What the estimators that need no anchor share: the trusted streams as overlapping lists."""

from dataclasses import dataclass
from math import exp, log1p, sqrt

import numpy as np
from scipy.special import ndtri

from surveil.plugin import Array, CaptureTable

NO_OVERLAP = "No case is in more than one stream, so nothing shows how many are in none."


@dataclass(frozen=True)
class Lists:
    """The recorded cases by capture history."""

    histories: Array
    """A row for each history and a column for each list, of ones and zeros."""
    cases: Array

    @property
    def number(self) -> int:
        return int(self.histories.shape[1])

    @property
    def recorded(self) -> float:
        return float(self.cases.sum())

    @property
    def overlapping(self) -> bool:
        return self.on_exactly(1) < self.recorded

    def on_exactly(self, lists: int) -> float:
        return float(self.cases[self.histories.sum(axis=1) == lists].sum())


def lists_of(table: CaptureTable) -> Lists:
    """Return the lists over all strata, leaving out empty streams and anchor negatives."""
    cases = table.cases_by_streams
    names = sorted(set().union(*cases))
    histories = np.array([[name in some for name in names] for some in cases], float)
    return Lists(histories.reshape(len(cases), len(names)), np.array([*cases.values()], float))


def log_limits(
    recorded: float, unseen: float, variance: float, level: float
) -> dict[str, tuple[float, float]]:
    """Return Chao's log-normal interval, or no interval if there are no unseen cases."""
    if unseen <= 0:
        return {}
    factor = exp(-ndtri((1 - level) / 2) * sqrt(log1p(variance / unseen**2)))
    return {"log-normal": (recorded + unseen / factor, recorded + unseen * factor)}
