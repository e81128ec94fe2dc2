"""The rule by which `three-pool` becomes the headline.

The usual headline counts every unreviewed flag as a case. Suppose that it gives 2,063 with a
standard error of 60, and `three-pool`, which checks the flags, gives 1,988. The gap of 75 is more
than half the standard error, so `three-pool` leads.
"""

from typing import TypeVar

import numpy as np

from surveil.estimation.batch import Array, Batch, Estimates

Number = TypeVar("Number", float, Array)


def excess_from_false_flags(usual: Number, usual_se: Number, checked: Number) -> Number:
    """Return a number that is positive if false flags make the usual headline too high.

    Args:
        usual: The usual headline's estimate.
        usual_se: Its standard error.
        checked: The estimate of `three-pool`.
    """
    # After a complete review the two are equal but for rounding, and the standard error is 0.
    return usual - checked * (1 + 1e-9) - usual_se / 2


def headline_totals(batch: Batch, usual: Estimates, checked: Estimates) -> Estimates:
    """Apply the rule to many tables, given their usual headlines and those of `three-pool`."""
    assert usual.se is not None
    assert checked.se is not None
    excess = excess_from_false_flags(usual.value, usual.se, checked.value)
    takes_over = (excess > 0) & batch.discordant.any(axis=1)
    lower, upper = np.where(takes_over, checked.intervals["credible"], usual.intervals["credible"])
    value, se = np.where(takes_over, (checked.value, checked.se), (usual.value, usual.se))
    return Estimates(value, se, {"credible": (lower, upper)})
