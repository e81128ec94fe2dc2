"""Adding the cases that occur after members are lost to follow-up to any estimator's total.

A lost member is a negative in the capture table, so an estimator counts only the cases that occur
while members are in contact. `tabulation/losses.py` works out how many more to expect. They are
added here, after the plugin has answered. docs/formulas.md has the formulas.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from surveil.estimation.batch import Array, Estimates, WithLimits
from surveil.estimation.table import CaptureTable, Losses, Stratum


def net_cases(losses: Losses) -> tuple[float, float]:
    """Return the cases that losses add to those already counted, and their standard error."""
    variance = losses.variance + losses.cases**2 * losses.curve_variance
    return losses.cases - losses.flagged_later_weight, math.sqrt(variance)


def add_losses(
    totals: Estimates, table: CaptureTable, level: float, feasible: tuple[int, int]
) -> Estimates:
    """Return a table's totals with the cases after a loss, cut to the feasible range."""
    losses, own = table.losses, totals.value
    assert losses is not None
    added, spread = net_cases(losses)
    value = own + added
    # The added cases are in proportion to the estimate, so they share its error.
    scale = 1 + losses.cases / np.where(own > 0, own, np.inf)
    margin = -ndtri((1 - level) / 2) * spread

    def moved(before: WithLimits, after: Array) -> WithLimits:
        below, above = (np.hypot(scale * (limit - before.value), margin) for limit in before[1:])
        return WithLimits(after, after - below, after + above)

    intervals = {}
    for name, limits in totals.intervals.items():
        _, lower, upper = moved(WithLimits(own, *limits), value)
        intervals[name] = (lower.clip(*feasible), upper.clip(*feasible))
    value, missed = np.clip(value, *feasible), totals.missed
    return replace(
        totals,
        value=value,
        se=None if totals.se is None else np.hypot(scale * totals.se, spread),
        intervals=intervals,
        missed=missed and moved(missed, np.maximum(missed.value + value - own, 0)),
    )


def with_later_flags_negative(table: CaptureTable) -> CaptureTable:
    """Return the table for an estimator that ignores flags.

    Members who were flagged only after their loss are negatives in it, like other lost members.
    """
    return CaptureTable(tuple(map(_with_later_flags_negative, table.strata)))


def _with_later_flags_negative(stratum: Stratum) -> Stratum:
    cells, losses = stratum.cells, stratum.losses
    if losses is None:
        return replace(stratum, histories=())
    later, variance = losses.flagged_later, losses.variance_ignoring_flags
    return replace(
        stratum,
        cells=replace(cells, n15=cells.n15 + later, n4=cells.n4 - later),
        histories=(),
        losses=replace(losses, flagged_later=0, flagged_later_weight=0, variance=variance),
    )
