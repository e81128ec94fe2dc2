"""A known count plus, for each pool, its size times its sampled rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from surveil.plugin import Array, Batch, merge_pools
from surveil_estimators.numerics import Limits, jeffreys_limits, ratio, reaching


@dataclass(frozen=True)
class Pools:
    """Arrays with a row for each table and a column for each pool."""

    known: Array
    """Cases beside the pool, which need no estimating."""
    positive: Array
    negative: Array
    unsampled: Array

    @classmethod
    def merged(cls, batch: Batch, positive: Array, negative: Array, unsampled: Array) -> "Pools":
        """One class of members in each stratum, with strata merged by that class's own results."""
        return cls(np.zeros_like(positive), *merge_pools(batch, positive, negative, unsampled))

    @property
    def sampled(self) -> Array:
        return self.positive + self.negative

    @property
    def size(self) -> Array:
        return self.sampled + self.unsampled

    @property
    def rate(self) -> Array:
        return ratio(self.positive, self.sampled)

    @property
    def unseen(self) -> NDArray[np.bool_]:
        """Where a pool has members and the anchor says nothing of them."""
        return np.equal(self.sampled, 0) & (self.unsampled > 0)

    @property
    def any_unseen(self) -> NDArray[np.bool_]:
        """The tables in which some pool is unseen."""
        return np.asarray(self.unseen.any(axis=1))

    @property
    def cases(self) -> Array:
        return self.known + ratio(self.size * self.positive, self.sampled)

    @property
    def variance(self) -> Array:
        # A sample that is all of one kind would otherwise claim certainty.
        one_kind = (self.positive == 0) | (self.negative == 0)
        smoothed = (self.positive + 0.5) / (self.sampled + 1)
        return self._variance_at(np.where(one_kind, smoothed, self.rate))

    def as_one_sample(self, *, capped: bool) -> tuple[Array, Array]:
        """The rate and the size of one sample that has the same precision as all the pools'.

        A thinly sampled pool that showed no cases must not pass as a precise one: either the
        sample's size is capped at what the design gives, or the variance is the smoothed one.
        """
        known, size, cases = self.known.sum(axis=1), self.size.sum(axis=1), self.cases.sum(axis=1)
        rate = np.clip(ratio(cases - known, size), 0, 1)
        variance = (self._variance_at(self.rate) if capped else self.variance).sum(axis=1)
        by_design = ratio(size**2, ratio(self.size * self.unsampled, self.sampled).sum(axis=1))
        by_variance = ratio(rate * (1 - rate) * size**2, variance)
        effective = np.minimum(by_variance, by_design) if capped else by_variance
        return rate, np.where(by_variance > 0, effective, by_design)

    def credible_interval(self, level: float, *, capped: bool) -> Limits:
        """Limits for the total, as from one sample.

        Summing the pools' posteriors would add half a case of prior per pool.
        """
        known, size, cases = self.known.sum(axis=1), self.size.sum(axis=1), self.cases.sum(axis=1)
        rate, sample = self.as_one_sample(capped=capped)
        lower, upper = jeffreys_limits(rate * sample, (1 - rate) * sample, level)
        return reaching((known + size * lower, known + size * upper), cases)

    def _variance_at(self, rate: Array) -> Array:
        return self.size * self.unsampled * rate * (1 - rate) / np.maximum(self.sampled - 1, 1)
