"""Classifying each pattern of members for one question: included, flagged, reviewed, positive."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.model import Basis, StreamBasis
from surveil.tabulation.window import Mask, Window, is_followed, window_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Classified:
    """What the streams and the anchor say of each pattern of members, for one question."""

    cohort_counts: CohortCounts
    basis: Basis
    window: Window
    included: Mask
    """The members in the question. The other arrays mean nothing for anyone else."""
    flags: Sequence[Mask]
    """Whom each stream flags, trusted or not."""
    final_negative: Mask
    reviewed: Mask
    positive: Mask
    unplaced: Mask
    """Anchor positives who could fall inside or outside the window."""

    def flags_of(self, streams: Sequence[StreamBasis]) -> list[Mask]:
        return [self.flags[self.basis.streams.index(stream)] for stream in streams]

    def anyone(self, masks: Sequence[Mask]) -> Mask:
        return reduce(operator.or_, masks, np.zeros_like(self.included))

    @property
    def flagged(self) -> Mask:
        """The members whom a trusted stream flags."""
        return self.anyone(self.flags_of(self.basis.trusted))

    @property
    def signalled(self) -> Mask:
        return self.anyone(self.flags) & ~self.flagged

    @property
    def nonresponse(self) -> Mask:
        patterns = self.cohort_counts.patterns
        return patterns.drawn & ~patterns.reviewed & ~patterns.outstanding

    @property
    def certain(self) -> bool:
        """True if there are members, and every anchor positive is surely in or out of the
        window."""
        return bool(self.included.any()) and not self.count(self.unplaced)

    def count(self, chosen: Mask) -> int:
        return self.cohort_counts.patterns.count(chosen & self.included)


def classify(cohort_counts: CohortCounts, basis: Basis | None = None) -> Classified:
    """Classify members for the basis that was counted, or for one that differs only in dates."""
    basis, patterns = basis or cohort_counts.basis, cohort_counts.patterns
    window = window_of(basis, patterns.last_days(basis.within) if basis.within else None)
    any_final = any(stream.negatives_final for stream in basis.trusted)
    positive = patterns.positive & ~patterns.set_aside
    return Classified(
        cohort_counts=cohort_counts,
        basis=basis,
        window=window,
        included=cohort_counts.chosen & is_followed(basis, patterns.index_day),
        flags=window.flags(patterns.rules_met),
        final_negative=window.has_come(patterns.final_negative) & any_final,
        reviewed=patterns.reviewed & ~patterns.set_aside,
        positive=positive & window.may_hold(patterns.event),
        unplaced=positive & window.cannot_place(patterns.event),
    )
