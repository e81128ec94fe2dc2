"""How many cases to expect among reviewed members after they were lost to follow-up.

Ten members are watched for 1,000 days. There are events on days 100, 400 and 700, a death on day
300, and losses on days 200 and 500:

    of those free of the event on day 200, 31% have it by day 1,000
    of those free of it on day 500, 17% do
    so the two lost members add 0.31 + 0.17 = 0.48 cases to the 3 that were seen

Those chances come from the Aalen-Johansen curve of the reviewed members, each weighted by the
members that they stand for. docs/formulas.md has the formulas.
"""

from dataclasses import dataclass

import numpy as np

from surveil.estimation.batch import Array
from surveil.estimation.merging import pool_weights
from surveil.estimation.table import Losses
from surveil.tabulation.classify import Classified
from surveil.tabulation.window import FIRST_DAY, Mask, Numbers


def losses_by_stratum(classified: Classified, among: Mask) -> dict[int, Losses]:
    """Return the losses of some members, for each of their strata that has any."""
    patterns, lost = classified.cohort_counts.patterns, np.flatnonzero(classified.lost & among)
    weights = review_weights(classified, among)
    chance, curve_variance = chances_after_loss(classified, weights, lost)
    weight, later = weights[lost], classified.flagged_after_loss[lost]
    of_outcomes = weight * chance * (1 - chance)
    of_sampling = weight * (weight - 1)

    def in_stratum(own: Mask) -> Losses:
        return Losses(
            members=int(own.sum()),
            flagged_later=int(later[own].sum()),
            cases=float((weight * chance)[own].sum()),
            flagged_later_weight=float(weight[own & later].sum()),
            variance=float((of_sampling * (chance - later) ** 2 + of_outcomes)[own].sum()),
            variance_ignoring_flags=float((of_sampling * chance**2 + of_outcomes)[own].sum()),
            curve_variance=curve_variance,
        )

    strata = patterns.stratum[lost]
    return {number: in_stratum(strata == number) for number in np.unique(strata).tolist()}


def chances_after_loss(
    classified: Classified, weights: Array, lost: Numbers
) -> tuple[Array, float]:
    """Return the chance that each of these lost patterns became a case, and the curve's variance.

    The curve is that of the members with a weight, or the cohort's if they had no event.
    """
    cohort_counts, times = classified.cohort_counts, _times(classified)
    curve = _curve(weights, times)
    if not curve.events.any():
        curve = _curve(review_weights(classified, classified.everyone), times)
    start = classified.window.start - cohort_counts.time_origin[lost]
    return curve.chance_after(times.last[lost], start, times.end[lost]), curve.variance


def review_weights(classified: Classified, among: Mask) -> Array:
    """Return how many members each reviewed one stands for, in their class and merged stratum.

    Everyone else has the weight 0.
    """
    cohort_counts, patterns = classified.cohort_counts, classified.cohort_counts.patterns
    reviewed = (classified.reviewed | classified.flagged_after_loss) & among
    shape = (3, len(patterns.strata))
    pool = classified.member_class * shape[1] + patterns.stratum

    def count(chosen: Mask) -> Array:
        members = np.bincount(pool, patterns.members * chosen, shape[0] * shape[1])
        return members.astype(float).reshape(shape)

    weights = pool_weights(
        count(reviewed), count(among & ~reviewed), cohort_counts.ranks, cohort_counts.oversampled
    )
    return np.where(reviewed, weights.ravel()[pool], 0)


@dataclass(frozen=True)
class _Times:
    """Days since each member's index date. A partial date is its middle day."""

    last: Numbers
    """Their event, death or loss, or else the end of their window."""
    end: Numbers
    is_event: Mask
    is_death: Mask
    is_known: Mask
    """False for an undated case, and for a member with no index date."""


def _times(classified: Classified) -> _Times:
    cohort_counts, patterns = classified.cohort_counts, classified.cohort_counts.patterns
    end = np.broadcast_to(classified.window.end, patterns.members.shape)
    is_event = patterns.positive & (patterns.event.earliest <= classified.window.possible_end)
    is_death = ~patterns.positive & (patterns.died <= np.minimum(patterns.lost, end))
    last = np.select(
        [is_event, is_death, classified.lost],
        [patterns.event.middle, patterns.died, patterns.lost],
        end,
    )
    is_undated = patterns.positive & (patterns.event.earliest == FIRST_DAY)
    origin = cohort_counts.time_origin
    is_known = patterns.reviewed & cohort_counts.has_time_origin & ~is_undated
    return _Times(np.minimum(last, end) - origin, end - origin, is_event, is_death, is_known)


@dataclass(frozen=True)
class _Curve:
    """Each array but `events` has an entry for before the first day, and then one for each day."""

    days: Numbers
    incidence: Array
    event_free: Array
    """The share that has neither had the event nor died."""
    events: Array
    """The weights of the members with an event."""

    @property
    def variance(self) -> float:
        """The squared relative error of the curve: one over its effective number of events."""
        return float((self.events**2).sum() / self.events.sum() ** 2) if self.events.any() else 0.0

    def chance_after(self, lost: Numbers, start: Numbers, end: Numbers) -> Array:
        """Return the chance of an event from `start` to `end`, for members event-free at `lost`."""

        def at(values: Array, day: Numbers) -> Array:
            return values[np.searchsorted(self.days, day, side="right")]

        later = at(self.incidence, end) - at(self.incidence, np.maximum(lost, start - 1))
        return np.clip(later / at(self.event_free, lost), 0, 1)


def _curve(weights: Array, times: _Times) -> _Curve:
    """Return the weighted Aalen-Johansen curve of the event, with death as a competing event."""
    rows = np.flatnonzero((weights > 0) & times.is_known)
    weight, is_event, is_death = weights[rows], times.is_event[rows], times.is_death[rows]
    days, day = np.unique(times.last[rows], return_inverse=True)
    at_risk = np.bincount(day, weight)[::-1].cumsum()[::-1]
    events, deaths = (np.bincount(day, weight * each) / at_risk for each in (is_event, is_death))
    event_free = np.cumprod([1, *(1 - events - deaths)])
    incidence = np.cumsum([0, *(event_free[:-1] * events)])
    return _Curve(days, incidence, event_free, weight[is_event])
