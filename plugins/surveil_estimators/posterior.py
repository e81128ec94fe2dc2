"""Quantiles of the five-cell posterior, by quadrature in place of random draws.

Under the paper's Dirichlet posterior the prevalence is w + (1 - w) q, for independent beta
variables w (the recorded share) and q (the pool's rate). That is symmetric in the two, so its
distribution function is the wider one's, averaged over the narrower one.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betainccinv, betaincinv, betaln, xlog1py, xlogy

from surveil.plugin import Array
from surveil_estimators.numerics import Limits, on_distinct_rows

Rule = Callable[[NDArray[np.intp], Array], tuple[Array, Array]]
"""A quadrature rule. Given rows and x, it returns nodes and weights for those rows' beta
distributions, to average a function that is 0 above x."""

SMOOTH_NODES, CORNER_NODES = 8, 28
NEGLIGIBLE = 1e-9

# A beta is bell-shaped from this parameter up, and few nodes then reach this far into a tail.
SMOOTH, SMOOTH_TAIL = 12, 0.02
# In standard deviations. The error left after a Newton step is about the square of the step.
LAST_STEP = 1e-2
MOST_STEPS = 60


def prevalence_limits(
    recorded: Array, positive: Array, negative: Array, unsampled: Array, *, level: float
) -> Limits:
    """Return the equal-tailed credible limits of the prevalence, before any correction."""
    tail = (1 - level) / 2
    w = np.stack([recorded + 1, positive + negative + unsampled + 1.5])
    q = np.stack([positive + 0.5, negative + 0.5])
    swap = _spread(w) > _spread(q)
    narrow, wide = np.where(swap, q, w), np.where(swap, w, q)
    smooth = (np.minimum(w, q).min(axis=0) >= SMOOTH) & (tail >= SMOOTH_TAIL)
    lower, upper = np.empty((2, len(recorded)))
    for rows, make_rule in ((smooth, _smooth_rule), (~smooth, _corner_rule)):
        if rows.any():
            rule = make_rule(*narrow[:, rows])
            for limit, probability in ((lower, tail), (upper, 1 - tail)):
                limit[rows] = _quantile(probability, narrow[:, rows], wide[:, rows], rule)
    return lower, upper


def _spread(shape: Array) -> Array:
    """Return the squared coefficient of variation of one minus a beta variable."""
    a, b = shape
    spread: Array = a / (b * (a + b + 1))
    return spread


def _quantile(probability: float, narrow: Array, wide: Array, rule: Rule) -> Array:
    """Find a quantile by Newton's method, bisecting whenever a step leaves the bracket."""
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
    """Return the prevalence's distribution function and density at x."""
    a, b = wide[:, :, None]
    rest = 1 - nodes
    needed = (x[:, None] - nodes) / rest
    inside = (needed > 0) & (needed < 1)
    safe = np.where(inside, needed, 0.5)
    density = np.exp((a - 1) * np.log(safe) + (b - 1) * np.log1p(-safe) - betaln(a, b)) / rest
    mass = betainc(a, b, np.clip(needed, 0, 1))
    return (weights * mass).sum(axis=1), (weights * density * inside).sum(axis=1)


def _smooth_rule(a: Array, b: Array) -> Rule:
    """Gauss-Jacobi quadrature: few nodes, for a function that fades out smoothly."""
    nodes, weights = on_distinct_rows(_golub_welsch, a, b)
    return lambda rows, x: (nodes[rows], weights[rows])


def _corner_rule(a: Array, b: Array) -> Rule:
    """Gauss-Legendre quadrature that stops at x, for a function that has a corner there."""
    start, end = on_distinct_rows(_support, a, b)
    points, lengths = np.polynomial.legendre.leggauss(CORNER_NODES)
    # Every parameter is a multiple of a half, so sin² smooths the square roots at both ends.
    angle = (points + 1) * np.pi / 4
    shares, lengths = np.sin(angle) ** 2, lengths * np.sin(2 * angle)

    def rule(rows: NDArray[np.intp], x: Array) -> tuple[Array, Array]:
        top = np.clip(x, start[rows], end[rows])
        nodes = np.minimum(start[rows, None] + np.outer(top - start[rows], shares), 1 - 1e-16)
        log_density = xlogy(a[rows, None] - 1, nodes) + xlog1py(b[rows, None] - 1, -nodes)
        weights = lengths * np.exp(log_density - log_density.max(axis=1, keepdims=True))
        mass = betainc(a[rows], b[rows], top) / weights.sum(axis=1)
        return nodes, weights * mass[:, None]

    return rule


def _support(a: Array, b: Array) -> tuple[Array, Array]:
    start, end = betaincinv(a, b, NEGLIGIBLE), betainccinv(a, b, NEGLIGIBLE)
    return np.asarray(start, np.float64), np.asarray(end, np.float64)


def _golub_welsch(a: Array, b: Array) -> tuple[Array, Array]:
    """Return Gauss-Jacobi nodes and weights. SciPy's `roots_jacobi` overflows at these sizes."""
    a, b, k = a[:, None], b[:, None], np.arange(SMOOTH_NODES)
    # The coefficients of the beta's continued fraction, in which nothing cancels.
    total = a + b + 2 * k
    odd = (a + k) * (a + b + k - 1) / (total * (total - 1))
    even = k * (b + k - 1) / ((total - 2) * (total - 1))
    matrix = np.zeros((len(a), SMOOTH_NODES, SMOOTH_NODES))
    matrix[:, k, k] = odd + even
    matrix[:, k[1:], k[:-1]] = np.sqrt(odd[:, :-1] * even[:, 1:])
    nodes, vectors = np.linalg.eigh(matrix)
    return nodes, vectors[:, 0, :] ** 2
