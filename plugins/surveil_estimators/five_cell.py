"""The five-cell estimator with the paper's three variances (its equations 4, 6, 9 and 10).

The recorded cases count in full. The anchor's rate of cases is applied to the pool, which is
everyone else. With n15 = 169, n2 = 12, n4 = 52, n6 = 19 and n37 = 777, there are 64 recorded cases,
and 19 cases among the 188 reviewed members of a pool of 965: 64 + 965 × 19 / 188 = 161.5.
"""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from surveil.plugin import Array, Batch, Estimates, Estimator, Settings
from surveil_estimators.exact import exact_interval
from surveil_estimators.numerics import (
    Limits,
    on_distinct_rows,
    ratio,
    shrink_toward,
    widen_to_include,
)
from surveil_estimators.pools import Pools
from surveil_estimators.posterior import prevalence_limits
from surveil_estimators.shared import PAPER, POOL_UNREVIEWED, RECORDED_AND_POOL


def pool_of(batch: Batch) -> Pools:
    return Pools(known=batch.recorded, positive=batch.n6, negative=batch.n15, unsampled=batch.n37)


def unadjusted_variance(batch: Batch) -> Array:
    """Return the delta-method variance under a multinomial model."""
    cells = np.stack([batch.n15, batch.n2, batch.n4, batch.n6, batch.n37])
    cells += 0.5 * (cells == 0).any(axis=0)
    shares = cells / cells.sum(axis=0)
    p15, _, _, p6, p37 = shares
    sampled, one = p15 + p6, np.ones_like(p6)
    slope = np.stack([-p6 * p37 / sampled**2, one, one, 1 + p37 * p15 / sampled**2, p6 / sampled])
    centred = slope - (shares * slope).sum(axis=0)
    variance: Array = batch.size * (shares * centred**2).sum(axis=0)
    return variance


def fpc1_variance(batch: Batch) -> Array:
    return _unless_one_sampled(batch, pool_of(batch).variance)


def fpc2_variance(batch: Batch) -> Array:
    pool = pool_of(batch)
    of_recorded = (1 - pool.rate) ** 2 * ratio(batch.recorded * pool.size, batch.size)
    return _unless_one_sampled(batch, pool.variance + of_recorded)


def _unless_one_sampled(batch: Batch, variance: Array) -> Array:
    """Use the unadjusted variance for a pool with one result, which has no sample variance."""
    lone = (batch.n15 + batch.n6 == 1) & (batch.n37 > 0)
    return np.where(lone, unadjusted_variance(batch), variance) if lone.any() else variance


@lru_cache(maxsize=1)  # The three variances shrink the same posterior, one after another.
def _posterior_limits(batch: Batch, level: float) -> Limits:
    counts = (cell[:, 0] for cell in (batch.recorded, batch.n6, batch.n15, batch.n37))
    lower, upper = on_distinct_rows(partial(prevalence_limits, level=level), *counts)
    return batch.size[:, 0] * lower, batch.size[:, 0] * upper


def _five_cell(batch: Batch, variance: Array, level: float) -> Estimates:
    pool, intervals = pool_of(batch), {}
    if not batch.stratified:
        cases = pool.cases[:, 0]
        scale = np.minimum(np.sqrt(ratio(variance, unadjusted_variance(batch))), 1)[:, 0]
        limits = shrink_toward(_posterior_limits(batch, level), cases, scale)
        intervals["credible"] = widen_to_include(limits, cases)
    return Estimates(
        pool.cases, np.sqrt(variance), intervals, declined={POOL_UNREVIEWED: pool.unreviewed}
    )


def _fpc1(batch: Batch, settings: Settings) -> Estimates:
    estimates, pool = _five_cell(batch, fpc1_variance(batch), settings.level), pool_of(batch)
    if batch.stratified:
        more = {"credible": pool.credible_interval(settings.level, capped=True)}
    else:
        more = {"exact": exact_interval(pool, settings.level)}
    return replace(estimates, intervals={**estimates.intervals, **more})


fpc1 = Estimator(
    api_version=1,
    description="Streams and anchor together, for this cohort",
    citation=PAPER,
    per_batch=_fpc1,
    reveals=RECORDED_AND_POOL,
)
fpc2 = Estimator(
    api_version=1,
    description="Streams and anchor together, with a more cautious interval",
    citation=PAPER,
    per_batch=lambda batch, settings: _five_cell(batch, fpc2_variance(batch), settings.level),
    reveals=RECORDED_AND_POOL,
)
unadjusted = Estimator(
    api_version=1,
    description="Streams and anchor together, taking the cohort as a sample of a larger population",
    citation=PAPER,
    per_batch=lambda batch, settings: _five_cell(batch, unadjusted_variance(batch), settings.level),
    reveals=RECORDED_AND_POOL,
)
