"""The cases in one class of members: the flagged, the signalled, or the rest.

A class is scaled up from its own results. Of 120 signalled members, 24 were reviewed and 15 were
cases, so the class holds 75 cases (50.6 to 94.4). In a hospital whose 8 signalled members have no
result, the class borrows that rate from the cohort, and holds 5 cases (2.4 to 7.0).
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from surveil.plugin import Array, Batch, WithLimits, pool_targets
from surveil_estimators.numerics import jeffreys_limits, ratio, widen_to_include
from surveil_estimators.pools import Pools

Members = Callable[[Batch], tuple[Array, Array, Array]]
"""Picks a class's positive, negative and unsampled members from a batch."""


def flagged(batch: Batch) -> tuple[Array, Array, Array]:
    return batch.n2, batch.discordant, batch.n4


def signalled(batch: Batch) -> tuple[Array, Array, Array]:
    return batch.signalled_positive, batch.signalled_negative, batch.signalled_unsampled


def unsignalled(batch: Batch) -> tuple[Array, Array, Array]:
    """The rest, with the flagged members whom the anchor overturned."""
    positive, negative, unsampled = signalled(batch)
    return batch.n6 - positive, batch.n15 - negative, batch.n37 - unsampled


def rest(batch: Batch) -> tuple[Array, Array, Array]:
    positive, negative, unsampled = unsignalled(batch)
    return positive, negative - batch.discordant, unsampled


class ClassCases(NamedTuple):
    """Each array has one entry for each table."""

    cases: WithLimits
    variance: Array
    size: Array
    unreviewed: NDArray[np.bool_]
    """True if the class has members, but no result and no rate to borrow. `cases` is a guess."""
    borrowed: NDArray[np.bool_]


def class_cases(batch: Batch, members: Members, level: float) -> ClassCases:
    """Estimate the cases in a class, with limits."""
    pools = _pools(batch, members)
    size, cases = pools.size.sum(axis=1), pools.cases.sum(axis=1)
    rate, sample = pools.as_one_sample(capped=True)
    lower, upper = jeffreys_limits(rate * sample, (1 - rate) * sample, level)
    # If every result is the same, the Jeffreys interval is too narrow, so use the exact limit.
    edge = ((1 - level) / 2) ** ratio(np.ones_like(sample), sample)
    lower = np.where(pools.negative.any(axis=1), lower, edge)
    upper = np.where(pools.positive.any(axis=1), upper, 1 - edge)
    lower, upper = widen_to_include((size * lower, size * upper), cases)
    # With nothing to go on, all of the flagged count as cases, and half of any other class.
    guess = 1 if members is flagged else 0.5
    figures = np.select(
        [~pools.unsampled.any(axis=1), pools.any_unreviewed],
        [cases, np.outer([guess, 0, 1], size)],
        np.stack([cases, lower, upper]),
    )
    borrowed = np.asarray(np.broadcast_to(pools.borrowed, pools.size.shape).any(axis=1))
    variance = pools.variance.sum(axis=1)
    return ClassCases(WithLimits(*figures), variance, size, pools.any_unreviewed, borrowed)


def added_up(*parts: WithLimits) -> WithLimits:
    """Add independent figures by Zou and Donner's MOVER: distances add like standard errors."""
    cases, lower, upper = np.stack(parts, axis=1)
    total = cases.sum(axis=0)
    below, above = (np.sqrt((gap**2).sum(axis=0)) for gap in (cases - lower, upper - cases))
    return WithLimits(total, total - below, total + above)


def _pools(batch: Batch, members: Members) -> Pools:
    """Return a class's pools. One with no result is merged with others, or borrows a rate."""
    risk = None if members is flagged else batch.risk
    if batch.cohort and batch.drawn_by_risk:
        # Rates in strata of risk are too far apart to merge.
        pools = Pools(np.zeros_like(batch.n15), *members(batch), risk=risk)
        if not pools.unreviewed.any():
            return pools
        rate, sample = _cohort_by_stratum(batch.cohort, members)
        stratum = batch.cohort_stratum.astype(int)
        return _borrowing(pools, rate[stratum], sample[stratum])
    pools = Pools.merged(batch, *members(batch), risk=risk)
    if batch.cohort and members in (flagged, signalled) and pools.unreviewed.any():
        return _borrowing(pools, *_cohort_as_one(batch.cohort, members))
    return pools


@lru_cache(maxsize=2048)  # Each group asks about the same cohort, at each date of a timeline.
def _cohort_as_one(cohort: Batch, members: Members) -> tuple[Array, Array]:
    """Return the cohort's rate in a class, and the size of a sample that is as precise."""
    return _rate_and_sample(_pools(cohort, members))


@lru_cache(maxsize=2048)
def _cohort_by_stratum(cohort: Batch, members: Members) -> tuple[Array, Array]:
    """Return the same for each stratum, from the pool that the cohort's estimate puts it in."""
    positive, negative, unsampled = members(cohort)
    pools = Pools.merged(cohort, positive, negative, unsampled)
    apart = Pools(pools.known.T, pools.positive.T, pools.negative.T, pools.unsampled.T)
    rate, sample = _rate_and_sample(apart)
    targets = pool_targets(cohort, positive + negative, unsampled)[0]
    return rate[targets], sample[targets]


def _rate_and_sample(pools: Pools) -> tuple[Array, Array]:
    """The sample is 0 if there is no result, and infinite if every member has one."""
    rate, sample = pools.as_one_sample(capped=True)
    complete = pools.sampled.any(axis=1) & ~pools.unsampled.any(axis=1)
    return rate, np.where(complete, np.inf, sample)


def _borrowing(pools: Pools, rate: Array, sample: Array) -> Pools:
    """Give each pool with no result made-up results, at this rate and with this precision."""
    borrows, size = pools.unreviewed & (sample > 0), pools.size
    # A few members can differ from the cohort by chance, however well its rate is known.
    sample = np.minimum(sample, size)
    sampled = np.where(borrows, ratio(size * sample, size + sample), 0)
    return replace(
        pools,
        positive=pools.positive + rate * sampled,
        negative=pools.negative + (1 - rate) * sampled,
        unsampled=pools.unsampled - sampled,
        borrowed=borrows,
    )
