"""Array arithmetic that the estimators share."""

from collections.abc import Callable

import numpy as np
from scipy.special import betainccinv, betaincinv, ndtri

from surveil.plugin import Array

Limits = tuple[Array, Array]

# SciPy's beta quantiles fail for the vast parameters that a nearly complete review can give.
AS_GOOD_AS_NORMAL = 1e7


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    """Return top / bottom, or `otherwise` where bottom is 0."""
    quotient = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def on_distinct_rows(function: Callable[..., Limits], *columns: Array) -> Limits:
    """Call a costly function on the distinct rows only: simulated tables repeat themselves."""
    order = np.lexsort(columns)
    rows = np.stack(columns)[:, order]
    first = np.append(True, (rows[:, 1:] != rows[:, :-1]).any(axis=0))
    source = np.empty_like(order)
    source[order] = first.cumsum() - 1
    one, other = function(*rows[:, first])
    return one[source], other[source]


def jeffreys_limits(positive: Array, negative: Array, level: float) -> Limits:
    """Return equal-tailed limits for a rate under the Jeffreys prior."""
    tail = (1 - level) / 2

    def limits(a: Array, b: Array) -> Limits:
        mean = a / (a + b)
        margin = -ndtri(tail) * np.sqrt(mean * (b / (a + b)) / (a + b + 1))
        lower, upper = mean - margin, mean + margin
        skewed = np.minimum(a, b) < AS_GOOD_AS_NORMAL
        lower[skewed] = betaincinv(a[skewed], b[skewed], tail)
        upper[skewed] = betainccinv(a[skewed], b[skewed], tail)
        return lower, upper

    return on_distinct_rows(limits, positive + 0.5, negative + 0.5)


def shrink_toward(limits: Limits, estimate: Array, scale: Array) -> Limits:
    """Shrink an interval toward the estimate, as a finite population correction."""
    return estimate + scale * (limits[0] - estimate), estimate + scale * (limits[1] - estimate)


def widen_to_include(limits: Limits, estimate: Array) -> Limits:
    """Widen an interval that misses the estimate."""
    return np.minimum(limits[0], estimate), np.maximum(limits[1], estimate)
