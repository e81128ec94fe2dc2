"""Chao's estimator, from the cases that are on exactly one list and on exactly two."""

from math import sqrt

from surveil.plugin import CaptureTable, Decline, Estimate, Estimator, Settings
from surveil_estimators.lists import NO_OVERLAP, lists_of, log_limits

# Lists are of like size if none is more than this many times another.
LIKE_SIZE = 3

UNEQUAL = "It is a lower bound only for streams of like size. These are not, so it may be too high."
TOO_FEW_LISTS = "It needs two or more trusted streams with cases."
NONE_ON_TWO = "No case is in exactly two streams, and it divides by their number."
NONE_ON_ONE = "No case is in one stream only, so it finds none missing."


def _estimate(table: CaptureTable, settings: Settings) -> Estimate | Decline:
    lists = lists_of(table)
    if lists.number < 2:
        return Decline(TOO_FEW_LISTS)
    once, twice = lists.on_exactly(1), lists.on_exactly(2)
    if not once:
        return Estimate(lists.recorded, notes=[NONE_ON_ONE])
    if not twice:
        return Decline(NONE_ON_TWO if lists.overlapping else NO_OVERLAP)
    k, r = (lists.number - 1) / lists.number, once / twice
    unseen = k * once**2 / (2 * twice)
    variance = twice * (k * r**2 / 2 + k**2 * r**3 + k**2 * r**4 / 4)
    sizes = lists.cases @ lists.histories
    notes = [UNEQUAL] if sizes.max() > LIKE_SIZE * sizes.min() else []
    limits = log_limits(lists.recorded, unseen, variance, settings.level)
    return Estimate(lists.recorded + unseen, sqrt(variance), limits, notes)


chao = Estimator(
    api_version=1,
    description="Streams alone, allowing for some cases being harder to find than others",
    citation="Chao (1987)",
    per_table=_estimate,
    needs_anchor=False,
)
