"""Two ways to average a function over each of many beta distributions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betainccinv, betaincinv, xlog1py, xlogy

from surveil.plugin import Array
from surveil_estimators.numerics import once_each

Rule = Callable[[NDArray[np.intp], Array], tuple[Array, Array]]
"""Gives nodes and weights for some of the distributions, for a function that is 0 above x."""

SMOOTH_NODES, CORNER_NODES = 8, 28
NEGLIGIBLE = 1e-9


def smooth_rule(a: Array, b: Array) -> Rule:
    """Gauss-Jacobi quadrature: few nodes, for a function that fades out smoothly."""
    nodes, weights = once_each(_golub_welsch, a, b)
    return lambda rows, x: (nodes[rows], weights[rows])


def corner_rule(a: Array, b: Array) -> Rule:
    """Gauss-Legendre quadrature that stops at x, for a function that has a corner there."""
    start, end = once_each(_support, a, b)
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
    """SciPy's `roots_jacobi` takes one distribution at a time, and overflows at a cohort's size."""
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
