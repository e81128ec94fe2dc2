"""Poisson log-linear models of overlapping lists, and the count that no list holds.

`counts[h]` is the number of cases with capture history `h`, written in binary with the first
list leftmost. `counts[0]`, the cases on no list, is what a model predicts; it is never read.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from math import inf, lgamma, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.optimize import brentq, linprog, minimize_scalar
from scipy.special import chdtrc, chdtri, kl_div, xlogy

from surveil.plugin import Array
from surveil_loglinear.terms import Term


@dataclass(frozen=True)
class Fit:
    """One model fitted to the histories that it allows, the unseen one first."""

    terms: frozenset[Term]
    design: Array
    counts: Array
    deviance: float
    p_value: float
    """The chance of so large a deviance if the model is true."""
    aic: float
    """Up to a constant that all models of the same counts share."""
    missing: float | None
    """The cases on no list. None if the best fit is at zero or infinity, or is not unique."""
    se: float | None


def fit(counts: Array, terms: Iterable[Term]) -> Fit:
    """Fit the main effects, the given interactions, and every interaction inside those."""
    terms = frozenset(terms)
    design = _design(len(counts).bit_length() - 1, terms)
    parameters = design.shape[1]
    allowed = np.r_[0, 1 + _allowed_histories(design[1:], counts[1:])]
    design, counts = design[allowed], counts[allowed]

    basis = orth(design[1:])
    fitted = _poisson(basis, counts[1:])
    deviance = max(2 * float(kl_div(counts[1:], fitted).sum()), 0.0)
    freedom = basis.shape[0] - basis.shape[1]
    p_value = float(chdtrc(freedom, deviance)) if freedom else 1.0
    missing = se = None
    # The unseen history can be predicted only if its row is a mixture of the seen rows.
    if np.linalg.matrix_rank(design) == basis.shape[1]:
        mixture = np.linalg.lstsq(design[1:].T, design[0])[0]
        missing = float(np.exp(mixture @ np.log(fitted)))
        gradient = basis.T @ mixture
        log_variance = gradient @ np.linalg.solve((basis.T * fitted) @ basis, gradient)
        se = sqrt(missing + missing**2 * log_variance)
    return Fit(terms, design, counts, deviance, p_value, deviance + 2 * parameters, missing, se)


def choose(counts: Array, candidates: Iterable[Term]) -> Fit:
    """From independence, add the interaction that lowers AIC most, until none lowers it.

    A model that cannot predict the unseen cases still competes: passing over it would hand the
    answer to a model that the data contradict.
    """
    best, remaining = fit(counts, ()), list(candidates)
    while remaining:
        trials = [fit(counts, best.terms | {term}) for term in remaining]
        # Rounded so that ties go to the first candidate on every machine.
        winner = min(trials, key=lambda trial: round(trial.aic, 6))
        if winner.aic >= best.aic:
            break
        best, remaining = winner, [term for term in remaining if term not in winner.terms]
    return best


def profile_interval(model: Fit, level: float, most: float) -> tuple[float, float]:
    """Return the profile likelihood interval of the total, up to `most` (Cormack 1992)."""
    assert model.missing is not None
    basis, seen = orth(model.design), float(model.counts[1:].sum())

    def deviance(missing: float) -> float:
        counts, total = np.r_[missing, model.counts[1:]], seen + missing
        shares = _poisson(basis, counts) / total
        return -2 * (lgamma(total + 1) - lgamma(missing + 1) + float(xlogy(counts, shares).sum()))

    # The multinomial peak lies a little below the Poisson estimate.
    peak = minimize_scalar(deviance, bounds=(0, model.missing + 1), method="bounded")
    threshold = peak.fun + chdtri(1, 1 - level)

    def limit(end: float) -> float:
        if deviance(end) <= threshold:
            return end
        return float(brentq(lambda missing: deviance(missing) - threshold, peak.x, end))

    lower, upper = limit(0), limit(max(most - seen, peak.x))
    return seen + min(lower, model.missing), seen + max(upper, model.missing)


def _design(lists: int, terms: frozenset[Term]) -> Array:
    on_list = (np.arange(2**lists)[:, None] >> np.arange(lists)[::-1]) & 1
    columns = {
        part
        for term in (*terms, *combinations(range(lists), 1))
        for size in range(len(term) + 1)
        for part in combinations(sorted(term), size)
    }
    products = [on_list[:, list(column)].prod(axis=1) for column in sorted(columns)]
    return np.column_stack(products).astype(float)


def _allowed_histories(design: Array, counts: Array) -> NDArray[np.intp]:
    """Return the histories whose fitted count stays above zero (Fienberg and Rinaldo 2012).

    Two lists that never overlap, say, have an interaction of minus infinity. That rules out the
    histories that hold both, and the others may still fix the total.
    """
    empty = counts == 0
    held, zeros = design[~empty], int(empty.sum())
    if not zeros or np.linalg.matrix_rank(held) == design.shape[1]:
        return np.arange(len(counts))
    # Find the direction that lowers as many empty histories as it can and moves no other.
    solution = linprog(
        np.r_[np.zeros(design.shape[1]), -np.ones(zeros)],
        A_ub=np.c_[design[empty], np.eye(zeros)],
        b_ub=np.zeros(zeros),
        A_eq=np.c_[held, np.zeros((len(held), zeros))],
        b_eq=np.zeros(len(held)),
        bounds=[(-inf, inf)] * design.shape[1] + [(0, 1)] * zeros,
    )
    assert solution.x is not None  # Standing still is feasible, and the gain is bounded.
    return np.delete(np.arange(len(counts)), np.flatnonzero(empty)[solution.x[-zeros:] > 0.5])


def _poisson(basis: Array, counts: Array) -> Array:
    """Return the fitted counts, by Newton's method on a basis of full rank."""
    weights = np.sqrt(counts + 0.5)
    logs = basis @ np.linalg.lstsq(basis * weights[:, None], np.log(counts + 0.5) * weights)[0]
    for _ in range(200):
        fitted: Array = np.exp(logs)
        score = basis.T @ (counts - fitted)
        direction = np.linalg.solve((basis.T * fitted) @ basis, score)
        step = basis @ direction
        if score @ direction < 1e-10:  # The deviance that is left to gain.
            return fitted * np.exp(step)
        # No count grows more than e-fold in a step, so Newton's method cannot overshoot far.
        logs += step / max(1.0, step.max())
    raise ArithmeticError("The log-linear fit did not converge.")
