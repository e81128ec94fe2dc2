"""The estimator for a review that makes errors, at a known sensitivity and specificity.

Suppose that reviewing all of 1,000 members would find 150 positives, at a sensitivity of 0.9 and a
specificity of 0.98. The cases are then (150 − 0.02 × 1,000) / (0.9 + 0.98 − 1) = 147.7. This
correction is made for the flagged members and for the others, in each stratum.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from surveil.plugin import Array, Batch, Estimates, Estimator, Option, Settings
from surveil_estimators.numerics import Limits, jeffreys_limits, ratio, widen_to_include
from surveil_estimators.pools import Pools
from surveil_estimators.ppv_adjusted import ppv_adjusted
from surveil_estimators.shared import FLAGS_UNREVIEWED, POOL_UNREVIEWED

# Stands in for a count of 0, at which a beta distribution is not defined.
NEARLY_ZERO = 1e-6

RATES_CUT = (
    "Some corrected rates fell {}, and were cut to that. This pushes the estimate {}, the more so "
    "the smaller the strata are, so go by the interval."
)
CONTRADICTED = (
    "The review found {} positives than one of this sensitivity and specificity could, "
    "whatever the number of cases. Check the two values."
)


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    sensitivity: float = settings.options["sensitivity"]
    specificity: float = settings.options["specificity"]
    youden = sensitivity + specificity - 1
    flagged = Pools.merged(batch, batch.n2, batch.discordant, batch.n4)
    others = Pools.merged(batch, batch.n6, batch.n15 - batch.discordant, batch.n37)
    size = batch.size.sum(axis=1)

    def corrected(positives: Array, members: Array) -> Array:
        return (positives - (1 - specificity) * members) / youden

    def error_variance(cases: Array) -> Array:
        """Return the variance of the positives that a review of every member would find."""
        spreads = sensitivity * (1 - sensitivity), specificity * (1 - specificity)
        spread: Array = cases * spreads[0] + (size - cases) * spreads[1]
        return spread

    cases, positives, variance, below, above = np.zeros((5, len(size)))
    for pools in (flagged, others):
        cases += np.clip(corrected(pools.cases, pools.size), 0, pools.size).sum(axis=1)
        found, (lower, upper) = pools.cases.sum(axis=1), _limits(pools, settings.level)
        positives += found
        variance += _sampling_variance(pools).sum(axis=1)
        below, above = below + (found - lower) ** 2, above + (upper - found) ** 2
    se = np.sqrt(variance + error_variance(cases)) / youden

    # Cutting each pool's rate biases the total, so the limits are set around the uncut one. Its
    # sources of error are joined by Zou and Donner's MOVER.
    uncut = corrected(positives, size)
    errors = ndtri((1 - settings.level) / 2) ** 2 * error_variance(cases)
    lower = uncut - np.sqrt(below + errors) / youden
    upper = uncut + np.sqrt(above + errors) / youden
    matters = np.maximum(se / 2, 1e-9 * size)
    return Estimates(
        cases,
        se,
        {"mover": widen_to_include((lower, upper), cases)},
        notes={
            RATES_CUT.format("below 0", "up"): cases - uncut > matters,
            RATES_CUT.format("above 1", "down"): uncut - cases > matters,
            CONTRADICTED.format("fewer"): upper < 0,
            CONTRADICTED.format("more"): lower > size,
        },
        declined={FLAGS_UNREVIEWED: flagged.any_unreviewed, POOL_UNREVIEWED: others.any_unreviewed},
    )


def _sampling_variance(pools: Pools) -> Array:
    size, sampled, rate = pools.size, pools.sampled, pools.rate
    correction = np.minimum(ratio(sampled * pools.unsampled, size * (sampled - 1)), 1)
    return ratio(size**2 * correction * rate * (1 - rate), sampled)


def _limits(pools: Pools, level: float) -> Limits:
    """Return Clopper-Pearson limits for the positives that a review of every member would find.

    The pools are taken as one sample. Jeffreys limits would be too narrow with few positives.
    """
    size, found = pools.size.sum(axis=1), pools.cases.sum(axis=1)
    rate, sample = pools.as_one_sample(capped=True)
    positive, negative = rate * sample, (1 - rate) * sample
    # They are Jeffreys' limits for half a member moved from one result to the other.
    lower, _ = jeffreys_limits(np.maximum(positive, NEARLY_ZERO) - 0.5, negative + 0.5, level)
    _, upper = jeffreys_limits(positive + 0.5, np.maximum(negative, NEARLY_ZERO) - 0.5, level)
    whole = ~pools.unsampled.any(axis=1)
    lower, upper = np.where(whole, found, size * lower), np.where(whole, found, size * upper)
    return widen_to_include((lower, upper), found)


def _check_share(share: float) -> None:
    if not 0 < share <= 1:
        raise ValueError("it must be above 0 and at most 1: for 98%, 0.98")


def _check_better_than_chance(options: Mapping[str, float]) -> None:
    if options["sensitivity"] + options["specificity"] <= 1 + 1e-9:
        raise ValueError(
            "sensitivity and specificity must add up to more than 1, or the review would be no "
            "better than chance"
        )


imperfect_review = Estimator(
    api_version=1,
    description="Streams and anchor together, allowing for false flags and for the review's errors",
    citation="After Ge et al., with surveil's own interval, which joins limits by the method of "
    "Zou and Donner (2008)",
    options={
        "sensitivity": Option(
            1.0, "The share of cases that the review finds positive.", check=_check_share
        ),
        "specificity": Option(
            1.0, "The share of other members that it finds negative.", check=_check_share
        ),
    },
    check_options=_check_better_than_chance,
    per_batch=_estimate,
    applies=lambda table: False,
    trusts_flags=False,
    trusts_review=False,
    reveals=ppv_adjusted.reveals,
)
