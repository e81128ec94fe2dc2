"""Each group's risk: its share of cases, allowing for chance in who became one.

A standardised risk weights a group's members so that it has the cohort's mix of ages or stages:

    stage    share of the cohort    the group's members    weight of each
    I        80%                    100                    0.008
    III      20%                    100                    0.002

If 5 and 40 of them are cases, the crude risk is 22.5% and the standardised risk is 12%.
docs/formulas.md has the formulas.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from surveil.analysis.model import Part
from surveil.common.text import joined
from surveil.estimation.batch import Array
from surveil.estimation.comparing import risk_with_chance
from surveil.estimation.discovery import find_plugin
from surveil.estimation.result import Figure
from surveil.tabulation.classify import FLAGGED_CLASS, Classified
from surveil.tabulation.losses import chances_after_loss, review_weights
from surveil.tabulation.model import SEPARATOR
from surveil.tabulation.window import Mask, Numbers

# A group may lack the kinds of member that make up less than this share of the cohort.
MOST_LEFT_OUT = 0.05


def with_risks(groups: Sequence[Part], classified: Classified, level: float) -> list[Part]:
    """Add each group's risk, standardised if the question says so."""
    basis = classified.basis
    if not basis.standardise:
        return [replace(group, risk=_crude(group, level)) for group in groups]
    values, numbers = classified.cohort_counts.numbered(basis.by_columns)
    present = np.unique(numbers[classified.included])
    assert [SEPARATOR.join(values[n]) for n in present] == [group.label for group in groups]
    standard = _Standard(classified, level)
    return [
        standard.with_risk(group, classified.included & (numbers == number))
        for group, number in zip(groups, present, strict=True)
    ]


def _crude(group: Part, level: float) -> Figure | None:
    share = group.result.prevalence
    return share and risk_with_chance([share], 1 / group.cells.size, level)


@dataclass
class _Standard:
    """The question's members, in cells of the columns to standardise for."""

    classified: Classified
    level: float

    def with_risk(self, group: Part, among: Mask) -> Part:
        if group.result.estimate is None:
            return group
        members, note = self.classified.cohort_counts.patterns.members, ""
        own = np.bincount(self._cell, members * among)
        shares = np.bincount(self._cell, members * self.classified.included)
        shares = shares / shares.sum()
        if lacking := shares[own == 0].sum():
            kinds = joined(self.classified.basis.standardise)
            note = f"It has no member with the {kinds} of {max(lacking, 0.001):.1%} of the cohort"
            if lacking >= MOST_LEFT_OUT:
                return replace(group, risk_note=f"{note}, so its risk cannot be standardised.")
            note += ". Its standardised risk leaves those out."
        weight = np.where(among, (shares / (1 - lacking) / np.maximum(own, 1))[self._cell], 0)
        trusting = find_plugin(group.result.estimator).estimator.trusts_flags
        parts = list(self._parts(among, weight, trusts_flags=trusting))
        risk = risk_with_chance(parts, float((members * weight**2).sum()), self.level)
        return replace(group, risk=risk, risk_note=note)

    @cached_property
    def _cell(self) -> Numbers:
        return self.classified.cohort_counts.numbered(self.classified.basis.standardise)[1]

    @cached_property
    def _class(self) -> Numbers:
        return self.classified.member_class

    @cached_property
    def _pool(self) -> Numbers:
        """The members who borrow a rate together: a class, or by risk its part in one stratum."""
        if self.classified.basis.frame.risk_strata:
            return self._class + 3 * self.classified.cohort_counts.patterns.stratum
        return self._class

    @cached_property
    def _cohort(self) -> tuple[Array, Array]:
        return self._weights_and_outcomes(self.classified.everyone)

    def _weights_and_outcomes(self, among: Mask) -> tuple[Array, Array]:
        """Return each reviewed member's weight, and 1 for a case or a lost member's chance."""
        weights = review_weights(self.classified, among)
        outcomes = self.classified.positive.astype(float)
        if (lost := np.flatnonzero(self.classified.lost & among)).size:
            outcomes[lost], _ = chances_after_loss(self.classified, weights, lost)
        return weights, outcomes

    def _parts(self, among: Mask, weight: Array, *, trusts_flags: bool) -> Iterator[Figure]:
        """Yield the part of the risk that each class holds, and each pool that borrows."""
        classified, members = self.classified, self.classified.cohort_counts.patterns.members
        reviewed = (classified.reviewed | classified.flagged_after_loss) & among
        with_results = among & np.isin(self._pool, self._pool[reviewed])
        stands_for, outcomes = self._weights_and_outcomes(with_results)
        shares, results = members * weight, stands_for * weight
        if trusts_flags:
            flagged = among & (self._class == FLAGGED_CLASS)
            recorded = flagged & (classified.positive | ~classified.reviewed)
            after_loss = results * (outcomes - classified.flagged_after_loss)
            known = float(shares[recorded].sum() + after_loss[flagged & classified.lost].sum())
            yield Figure(known, (known, known))
            among = among & ~flagged
        for kind in np.unique(self._class[among & with_results]):
            some = with_results & (self._class == kind)
            rate = _rate(results[some], outcomes[some], int(members[some].sum()))
            yield _scaled(*rate, float(shares[some].sum()), self.level)
        for pool in np.unique(self._pool[among & ~with_results]):
            some = among & (self._pool == pool)
            value, sample = self._cohort_rate(pool, self._class[some][0])
            sample = min(sample, int(members[some].sum()))
            yield _scaled(value, sample, float(shares[some].sum()), self.level)

    def _cohort_rate(self, pool: int, kind: int) -> tuple[float, float]:
        """Return the cohort's rate in a pool, or failing that in its class, or else a guess."""
        weights, outcomes = self._cohort
        for like in (self._pool == pool, self._class == kind):
            if weights[like].any():
                members = self.classified.cohort_counts.patterns.count(
                    like & self.classified.everyone
                )
                return _rate(weights[like], outcomes[like], members)
        return (1.0 if kind == FLAGGED_CLASS else 0.5), 0


def _rate(weights: Array, outcomes: Array, members: int) -> tuple[float, float]:
    """Return a weighted rate, and the size of a simple sample that is as precise."""
    unreviewed = 1 - np.count_nonzero(weights) / members
    sample = weights.sum() ** 2 / (weights**2).sum() / unreviewed if unreviewed else math.inf
    return float((weights * outcomes).sum() / weights.sum()), float(sample)


def _scaled(rate: float, sample: float, share: float, level: float) -> Figure:
    """Return a rate with Jeffreys limits, or the exact limit at 0 and 1, times a share."""
    tail, lower, upper = (1 - level) / 2, rate, rate
    if not sample:
        lower, upper = 0, 1
    elif sample < math.inf:
        lower, upper = betaincinv(rate * sample + 0.5, (1 - rate) * sample + 0.5, [tail, 1 - tail])
        lower = tail ** (1 / sample) if rate == 1 else min(float(lower), rate)
        upper = 1 - tail ** (1 / sample) if rate == 0 else max(float(upper), rate)
    return Figure(share * rate, (share * lower, share * upper))
