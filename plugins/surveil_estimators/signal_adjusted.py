"""The estimator for signal streams: the signalled and the rest are scaled up separately.

With 64 recorded cases, 15 cases among 24 reviewed of 120 signalled members, and 4 among 164
reviewed of the 845 others, the estimate is 64 + 120 × 15 / 24 + 845 × 4 / 164 = 159.6.
"""

import numpy as np

from surveil.plugin import Array, Batch, Estimates, Estimator, Settings
from surveil_estimators.numerics import jeffreys_limits, ratio, widen_to_include
from surveil_estimators.pools import Pools
from surveil_estimators.shared import POOL_UNREVIEWED

REST_UNREVIEWED = "The anchor has no result for any member who is neither flagged nor signalled."
SIGNALS_UNREVIEWED = (
    "The anchor has no result for any signalled member. Half of them are counted as cases, and "
    "the interval allows for none or all."
)


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    signalled = Pools.merged(
        batch, batch.signalled_positive, batch.signalled_negative, batch.signalled_unsampled
    )
    rest = Pools.merged(
        batch,
        batch.n6 - batch.signalled_positive,
        batch.n15 - batch.signalled_negative,
        batch.n37 - batch.signalled_unsampled,
    )
    lower, cases, upper = np.stack(
        [_cases_with_limits(pools, settings.level) for pools in (signalled, rest)], axis=1
    )
    total = batch.recorded.sum(axis=1) + cases.sum(axis=0)
    # Zou and Donner's MOVER: each side's distances add like standard errors.
    limits = total - np.hypot(*(cases - lower)), total + np.hypot(*(upper - cases))
    # If the signalled are the whole pool and none was reviewed, the total would be a pure guess.
    only_guessed = signalled.any_unreviewed & ~rest.size.any(axis=1)
    return Estimates(
        total,
        np.sqrt((signalled.variance + rest.variance).sum(axis=1)),
        {"credible": limits},
        notes={SIGNALS_UNREVIEWED: signalled.any_unreviewed},
        declined={REST_UNREVIEWED: rest.any_unreviewed, POOL_UNREVIEWED: only_guessed},
    )


def _cases_with_limits(pools: Pools, level: float) -> Array:
    """Return the lower limit, the cases and the upper limit of these pools, for each table."""
    size, cases = pools.size.sum(axis=1), pools.cases.sum(axis=1)
    rate, sample = pools.as_one_sample(capped=True)
    lower, upper = jeffreys_limits(rate * sample, (1 - rate) * sample, level)
    # If every result is the same, the Jeffreys interval is too narrow, so use the exact limit.
    edge = ((1 - level) / 2) ** ratio(np.ones_like(sample), sample)
    lower, upper = np.where(rate == 1, edge, lower), np.where(rate == 0, 1 - edge, upper)
    lower, upper = widen_to_include((size * lower, size * upper), cases)
    figures: Array = np.select(
        [~pools.unsampled.any(axis=1), pools.any_unreviewed],
        [cases, np.outer([0, 0.5, 1], size)],
        np.stack([lower, cases, upper]),
    )
    return figures


signal_adjusted = Estimator(
    api_version=1,
    description="Streams and anchor together, with signals weighed by how often they prove true",
    citation="The estimate of Ge et al. (2023), with surveil's own interval, which joins two "
    "limits by the method of Zou and Donner (2008)",
    per_batch=_estimate,
    applies=lambda table: table.has_signals,
    reveals=(
        "recorded",
        "signalled_positive",
        "signalled_negative",
        "signalled_unsampled",
        "n6 - signalled_positive",
        "n15 - signalled_negative",
        "n37 - signalled_unsampled",
    ),
)
