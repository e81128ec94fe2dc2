"""The estimator for signal streams: the signalled and the rest of the pool are sampled apart."""

import numpy as np

from surveil.plugin import Array, Batch, Estimates, Estimator, Settings
from surveil_estimators.five_cell import UNSEEN
from surveil_estimators.numerics import jeffreys_limits, ratio, reaching
from surveil_estimators.pools import Pools

REST_UNSEEN = "The anchor has no result for any member who is neither flagged nor signalled."
SIGNALS_UNSEEN = (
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
    # Half of the signalled is a stopgap for one class, and no estimate of a whole pool.
    only_guessed = signalled.any_unseen & ~rest.size.any(axis=1)
    return Estimates(
        total,
        np.sqrt((signalled.variance + rest.variance).sum(axis=1)),
        {"credible": limits},
        notes={SIGNALS_UNSEEN: signalled.any_unseen},
        declined={REST_UNSEEN: rest.any_unseen, UNSEEN: only_guessed},
    )


def _cases_with_limits(pools: Pools, level: float) -> Array:
    """The lower limit, the cases and the upper limit of one class, for each table."""
    size, cases = pools.size.sum(axis=1), pools.cases.sum(axis=1)
    rate, sample = pools.as_one_sample(capped=True)
    lower, upper = jeffreys_limits(rate * sample, (1 - rate) * sample, level)
    # Jeffreys' limit is too near for a sample that is all of one kind. This is the exact one.
    edge = ((1 - level) / 2) ** ratio(np.ones_like(sample), sample)
    lower, upper = np.where(rate == 1, edge, lower), np.where(rate == 0, 1 - edge, upper)
    lower, upper = reaching((size * lower, size * upper), cases)
    figures: Array = np.select(
        [~pools.unsampled.any(axis=1), pools.any_unseen],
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
