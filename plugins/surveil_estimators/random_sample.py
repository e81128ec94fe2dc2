"""The anchor alone, as a simple random sample of each stratum."""

import numpy as np

from surveil.plugin import Array, Batch, Estimates, Estimator, Settings
from surveil_estimators.numerics import Limits, jeffreys_limits, ratio, shrink_toward
from surveil_estimators.shared import FIVE_CELLS, NO_ANCHOR, PAPER


def _scaled_up(batch: Batch) -> tuple[Array, Array]:
    """Return the estimate, and its standard error without a finite population correction."""
    positive, sampled = batch.n2 + batch.n6, np.maximum(batch.sampled, 1)
    # If every result is the same, the plain rate would give a variance of 0.
    rate = np.clip(positive, 0.5, sampled - 0.5) / sampled
    return batch.size * positive / sampled, batch.size * np.sqrt(rate * (1 - rate) / sampled)


def _unadjusted(batch: Batch, settings: Settings) -> Estimates:
    return Estimates(*_scaled_up(batch), declined={NO_ANCHOR: batch.sampled == 0})


def _corrected(batch: Batch, settings: Settings) -> Estimates:
    cases, se = _scaled_up(batch)
    size, sampled = batch.size, batch.sampled
    correction = ratio(sampled * (size - sampled), size * np.maximum(sampled - 1, 0), otherwise=1)
    scale = np.sqrt(np.minimum(correction, 1)) * (sampled < size)
    intervals = {}
    if not batch.stratified:
        intervals["credible"] = _credible(batch, cases[:, 0], scale[:, 0], settings.level)
    return Estimates(cases, se * scale, intervals, declined={NO_ANCHOR: sampled == 0})


def _credible(batch: Batch, cases: Array, scale: Array, level: float) -> Limits:
    size, positive, negative = batch.size[:, 0], (batch.n2 + batch.n6)[:, 0], batch.n15[:, 0]
    lower, upper = jeffreys_limits(positive, negative, level)
    lower, upper = shrink_toward((size * lower, size * upper), cases, scale)
    return np.where(positive == 0, 0, lower), np.where(negative == 0, size, upper)


rs = Estimator(
    api_version=1,
    description="The anchor alone",
    citation=f"Cochran's correction and the interval of Lyles et al. (2023), as in {PAPER}",
    per_batch=_corrected,
    reveals=FIVE_CELLS,
)
rs_unadjusted = Estimator(
    api_version=1,
    description="The anchor alone, taking the cohort as a sample of a larger population",
    citation=PAPER,
    per_batch=_unadjusted,
    reveals=FIVE_CELLS,
)
