"""The exact interval: every case count in a pool that its sample does not rule out."""

from functools import partial

import numpy as np
from scipy.special import gammaln, ndtri

from surveil.plugin import Array
from surveil_estimators.numerics import Limits, on_distinct_rows, ratio
from surveil_estimators.pools import Pools

# A tail that equals its threshold does not exceed it, whichever way it was rounded.
TIE = 1 + 1e-9


def exact_interval(pool: Pools, level: float) -> Limits:
    """Return hypergeometric limits for tables that have one pool."""
    limits = partial(_limits, tail=(1 - level) / 2)
    lower, upper = on_distinct_rows(
        limits, pool.positive[:, 0], pool.sampled[:, 0], pool.size[:, 0]
    )
    return pool.known[:, 0] + lower, pool.known[:, 0] + upper


def _limits(positive: Array, sampled: Array, size: Array, tail: float) -> Limits:
    # The upper limit for cases is the size less the lower limit for non-cases.
    return (
        _fewest(positive, sampled, size, tail),
        size - _fewest(sampled - positive, sampled, size, tail),
    )


def _fewest(found: Array, sampled: Array, size: Array, tail: float) -> Array:
    """Return the smallest count at which finding this many, or more, is likelier than `tail`."""
    ruled_out, kept = found - 1, np.ceil(ratio(found * size, sampled))
    probe, stride = _guess(found, sampled, size, tail), 1.0
    # Step out from a guess in doubling strides until the answer is bracketed, then bisect.
    while (rows := np.flatnonzero(kept - ruled_out > 1)).size:
        count = np.clip(probe[rows], ruled_out[rows] + 1, kept[rows] - 1)
        keep = _upper_tail(found[rows], sampled[rows], size[rows], count) > tail * TIE
        kept[rows[keep]], ruled_out[rows[~keep]] = count[keep], count[~keep]
        step = np.minimum(stride, (kept[rows] - ruled_out[rows]) // 2)
        probe[rows] = np.where(keep, count - step, count + step)
        stride *= 2
    return kept


def _guess(found: Array, sampled: Array, size: Array, tail: float) -> Array:
    """Return Wilson's lower limit, with continuity and finite population corrections."""
    spread = ndtri(tail) ** 2 * ratio(size - sampled, size)
    x = np.maximum(found - 0.5, 0)
    root = np.sqrt(spread * (x * (1 - ratio(x, sampled)) + spread / 4))
    return np.ceil(size * ratio(x + spread / 2 - root, sampled + spread))


def _upper_tail(found: Array, sampled: Array, size: Array, count: Array) -> Array:
    """Return the chance of finding this many or more. `found` must be above its expectation."""
    spare = size - count - sampled
    term = np.exp(
        _log_choose(count, found)
        + _log_choose(size - count, sampled - found)
        - _log_choose(size, sampled)
    )
    total, start, terms = term.copy(), 0, 16
    rows = np.arange(len(found))
    while rows.size:
        k = found[rows, None] + np.arange(start, start + terms)
        factors = (count[rows, None] - k) * (sampled[rows, None] - k)
        factors /= (k + 1) * (spare[rows, None] + k + 1)
        series = term[rows, None] * factors.cumprod(axis=1)
        total[rows] += series.sum(axis=1)
        term[rows] = series[:, -1]
        rows = rows[term[rows] > 1e-12 * total[rows]]
        start += terms
        terms = start
    return total


def _log_choose(n: Array, k: Array) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
