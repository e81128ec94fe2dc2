"""How an estimator did over a scenario's replicates."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from surveil.estimation.batch import Array, Counts, Estimates
from surveil.simulation.scenarios import AnyScenario, totals


@dataclass(frozen=True, kw_only=True)
class Performance:
    """One estimator and one of its intervals in one scenario.

    Replicates with no estimate are left out of every figure but `no_estimate`.
    """

    scenario: AnyScenario
    estimator: str
    interval: str | None
    mean: float | None
    sd: float | None
    mean_se: float | None
    coverage: float | None
    coverage_se: float | None
    """The Monte Carlo standard error of the coverage."""
    mean_width: float | None
    no_estimate: float
    """The share of replicates with no estimate."""


@dataclass
class _Moments:
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, values: Array, repeats: Counts) -> None:
        given = ~np.isnan(values)
        values, repeats = values[given], repeats[given]
        self.count += int(repeats.sum())
        self.total += float((repeats * values).sum())
        self.squares += float((repeats * values**2).sum())

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def sd(self) -> float | None:
        if self.count < 2:
            return None
        return math.sqrt(max(self.squares - self.total**2 / self.count, 0) / (self.count - 1))


class RunningSums:
    """An estimator's figures so far, so that memory does not grow with the number of replicates."""

    def __init__(self, scenario: AnyScenario, estimator: str) -> None:
        self._scenario, self._estimator = scenario, estimator
        self._truth = totals(scenario)["cases"]
        self._replicates = 0
        self._error, self._se = _Moments(), _Moments()
        self._covers: dict[str | None, _Moments] = defaultdict(_Moments)
        self._width: dict[str | None, _Moments] = defaultdict(_Moments)

    def add(self, estimates: Estimates, repeats: Counts) -> None:
        """Count each table's estimate as many times as that table was drawn."""
        self._replicates += int(repeats.sum())
        self._error.add(estimates.value - self._truth, repeats)
        if estimates.se is not None:
            self._se.add(estimates.se, repeats)
        for name, (lower, upper) in estimates.intervals.items():
            covers = (lower <= self._truth) & (self._truth <= upper)
            self._covers[name].add(np.where(np.isnan(lower), np.nan, covers), repeats)
            self._width[name].add(upper - lower, repeats)

    def performances(self) -> list[Performance]:
        # Leave out an interval that most replicates lack, such as `exact` with strata.
        half = self._error.count / 2
        given = [name for name, covers in self._covers.items() if covers.count > half]
        return [self._performance(name) for name in given or [None]]

    def _performance(self, interval: str | None) -> Performance:
        bias, covers = self._error.mean, self._covers[interval]
        share = covers.mean
        return Performance(
            scenario=self._scenario,
            estimator=self._estimator,
            interval=interval,
            mean=None if bias is None else self._truth + bias,
            sd=self._error.sd,
            mean_se=self._se.mean,
            coverage=share,
            coverage_se=None if share is None else math.sqrt(share * (1 - share) / covers.count),
            mean_width=self._width[interval].mean,
            no_estimate=(self._replicates - self._error.count) / self._replicates,
        )
