"""Quantiles of the five-cell posterior, by quadrature in place of random draws.

Under the paper's Dirichlet posterior the prevalence is w + (1 - w) q, for independent beta
variables w (the recorded share) and q (the pool's rate). That is symmetric in the two, so its
distribution function is the wider one's, averaged over the narrower one.
"""

import numpy as np
from scipy.special import betainc, betaincinv, betaln

from surveil.plugin import Array
from surveil_estimators.numerics import Limits
from surveil_estimators.quadrature import Rule, corner_rule, smooth_rule

# A beta is bell-shaped from this parameter up, and few nodes then reach this far into a tail.
SMOOTH, SMOOTH_TAIL = 12, 0.02
# In standard deviations. The error left after a Newton step is about the square of the step.
LAST_STEP = 1e-2
MOST_STEPS = 60


def prevalence_limits(
    recorded: Array, positive: Array, negative: Array, unsampled: Array, *, level: float
) -> Limits:
    """The equal-tailed credible limits of the prevalence, before any correction."""
    tail = (1 - level) / 2
    w = np.stack([recorded + 1, positive + negative + unsampled + 1.5])
    q = np.stack([positive + 0.5, negative + 0.5])
    swap = _spread(w) > _spread(q)
    narrow, wide = np.where(swap, q, w), np.where(swap, w, q)
    smooth = (np.minimum(w, q).min(axis=0) >= SMOOTH) & (tail >= SMOOTH_TAIL)
    lower, upper = np.empty((2, len(recorded)))
    for rows, make_rule in ((smooth, smooth_rule), (~smooth, corner_rule)):
        if rows.any():
            rule = make_rule(*narrow[:, rows])
            for limit, probability in ((lower, tail), (upper, 1 - tail)):
                limit[rows] = _quantile(probability, narrow[:, rows], wide[:, rows], rule)
    return lower, upper


def _spread(shape: Array) -> Array:
    """The squared coefficient of variation of one minus a beta variable."""
    a, b = shape
    spread: Array = a / (b * (a + b + 1))
    return spread


def _quantile(probability: float, narrow: Array, wide: Array, rule: Rule) -> Array:
    """Newton's method from a moment-matched beta, bisecting whenever a step leaves its bracket."""
    free = narrow[1] / narrow.sum(axis=0) * wide[1] / wide.sum(axis=0)
    variance = free**2 * (_spread(narrow) + _spread(wide) + _spread(narrow) * _spread(wide))
    matched = free * (1 - free) / variance - 1
    x: Array = betaincinv((1 - free) * matched, free * matched, probability)
    below, above = np.zeros_like(x), np.ones_like(x)
    rows = np.arange(len(x))
    for _ in range(MOST_STEPS):
        now = x[rows]
        mass, density = _distribution(now, wide[:, rows], *rule(rows, now))
        below[rows] = np.where(mass < probability, now, below[rows])
        above[rows] = np.where(mass < probability, above[rows], now)
        newton = now + (probability - mass) / np.maximum(density, 1e-100)
        inside = (below[rows] <= newton) & (newton <= above[rows])
        x[rows] = np.where(inside, newton, (below[rows] + above[rows]) / 2)
        rows = rows[np.abs(x[rows] - now) > LAST_STEP * np.sqrt(variance[rows])]
        if not rows.size:
            break
    return x


def _distribution(x: Array, wide: Array, nodes: Array, weights: Array) -> tuple[Array, Array]:
    """The prevalence's distribution function and density at x."""
    a, b = wide[:, :, None]
    rest = 1 - nodes
    needed = (x[:, None] - nodes) / rest
    inside = (needed > 0) & (needed < 1)
    safe = np.where(inside, needed, 0.5)
    density = np.exp((a - 1) * np.log(safe) + (b - 1) * np.log1p(-safe) - betaln(a, b)) / rest
    mass = betainc(a, b, np.clip(needed, 0, 1))
    return (weights * mass).sum(axis=1), (weights * density * inside).sum(axis=1)
