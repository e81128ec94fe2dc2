"""Scaling up the anchor's results in pools of members.

A pool of 200 members in which 3 of the 20 reviewed are cases is estimated to hold 30 cases.
Several pools give one interval by being treated as a single sample of the same precision.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from surveil.plugin import Array, Batch, merge_pools, pool_targets, risk_odds_ratio
from surveil_estimators.numerics import Limits, jeffreys_limits, ratio, widen_to_include


@dataclass(frozen=True)
class Pools:
    """Arrays with a row for each table and a column for each pool."""

    known: Array
    """Known cases outside the pool, which are added to its estimate."""
    positive: Array
    negative: Array
    unsampled: Array
    risk: Array | None = None
    """The mean fitted risk of each pool's members, if the anchor was drawn by risk."""
    borrowed: NDArray[np.bool_] | bool = False
    """True for a pool whose results are made up, to stand for a rate that it borrows."""

    @classmethod
    def merged(
        cls,
        batch: Batch,
        positive: Array,
        negative: Array,
        unsampled: Array,
        risk: Array | None = None,
    ) -> "Pools":
        """Make a pool for each stratum from these counts, merging strata that have no result."""
        pools = cls(np.zeros_like(positive), *merge_pools(batch, positive, negative, unsampled))
        if risk is None or not risk.any():
            return pools
        targets = pool_targets(batch, positive + negative, unsampled)
        tables, summed_risk = np.arange(len(targets))[:, None], np.zeros_like(positive)
        np.add.at(summed_risk, (tables, targets), (positive + negative + unsampled) * risk)
        return replace(pools, risk=ratio(summed_risk, pools.size))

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
    def unreviewed(self) -> NDArray[np.bool_]:
        """True for each pool that has members but no result."""
        return np.equal(self.sampled, 0) & (self.unsampled > 0)

    @property
    def any_unreviewed(self) -> NDArray[np.bool_]:
        """True for each table that has an unreviewed pool."""
        return np.asarray(self.unreviewed.any(axis=1))

    @property
    def cases(self) -> Array:
        return self.known + ratio(self.size * self.positive, self.sampled)

    @property
    def variance(self) -> Array:
        # If every result is the same, the plain rate would give a variance of 0.
        one_kind = (self.positive == 0) | (self.negative == 0)
        smoothed = (self.positive + 0.5) / (self.sampled + 1)
        return self._variance_at(np.where(one_kind, smoothed, self.rate))

    def as_one_sample(self, *, capped: bool) -> tuple[Array, Array]:
        """Return the rate and size of a single sample that is as precise as all the pools together.

        A thinly sampled pool that showed no cases must not pass as a precise one: either the
        sample's size is capped at what the design gives, or the variance is the smoothed one.
        """
        known, size, cases = self.known.sum(axis=1), self.size.sum(axis=1), self.cases.sum(axis=1)
        rate = np.clip(ratio(cases - known, size), 0, 1)
        variance = (self._variance_at(self.rate) if capped else self.variance).sum(axis=1)
        spread = ratio(self.size * self.unsampled, self.sampled) * self._relative_variance(rate)
        by_design = ratio(size**2, spread.sum(axis=1))
        by_variance = ratio(rate * (1 - rate) * size**2, variance)
        effective = np.minimum(by_variance, by_design) if capped else by_variance
        return rate, np.where(by_variance > 0, effective, by_design)

    def credible_interval(self, level: float, *, capped: bool) -> Limits:
        """Return limits for the total, treating the pools as one sample.

        Summing the pools' posteriors would add half a case of prior per pool.
        """
        known, size, cases = self.known.sum(axis=1), self.size.sum(axis=1), self.cases.sum(axis=1)
        rate, sample = self.as_one_sample(capped=capped)
        lower, upper = jeffreys_limits(rate * sample, (1 - rate) * sample, level)
        return widen_to_include((known + size * lower, known + size * upper), cases)

    def _variance_at(self, rate: Array) -> Array:
        freedom = np.where(self.borrowed, self.sampled, np.maximum(self.sampled - 1, 1))
        return self.size * self.unsampled * rate * (1 - rate) / freedom

    def _relative_variance(self, rate: Array) -> Array | float:
        """Return the variance that each pool's risk predicts, over that at the overall rate."""
        if self.risk is None:
            return 1.0
        mean = ratio((self.size * self.risk).sum(axis=1), self.size.sum(axis=1))[:, None]
        odds_ratio = risk_odds_ratio(ratio(self.risk, mean, otherwise=1))
        overall = rate[:, None]
        return odds_ratio / (overall * odds_ratio + 1 - overall) ** 2
