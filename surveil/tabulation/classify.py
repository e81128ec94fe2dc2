"""Classifying each pattern of members for one question: included, flagged, reviewed, positive."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.model import Basis, StreamBasis
from surveil.tabulation.patterns import Patterns
from surveil.tabulation.window import (
    Mask,
    Numbers,
    Window,
    has_joined,
    is_alive,
    is_followed,
    window_of,
)

REST_CLASS, SIGNALLED_CLASS, FLAGGED_CLASS = range(3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Classified:
    """What the streams and the anchor say of each pattern of members, for one question."""

    cohort_counts: CohortCounts
    basis: Basis
    window: Window
    eligible: Mask
    """The members whom the question's dates admit, whatever their roster columns."""
    included: Mask
    """The members in the question. The other arrays mean nothing for anyone else."""
    flags: Sequence[Mask]
    """Whom each stream flags, trusted or not."""
    final_negative: Mask
    reviewed: Mask
    positive: Mask
    unplaced: Mask
    """Anchor positives who could fall inside or outside the window."""
    lost: Mask
    """Negatives whose contact was lost before the window ended."""
    flagged_after_loss: Mask
    """Of those, the ones whom a trusted stream flags only later. They do not count as reviewed."""
    nonresponse: Mask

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
    def member_class(self) -> Numbers:
        """Whether each member is flagged, signalled, or one of the rest."""
        return np.select(
            [self.flagged, self.signalled], [FLAGGED_CLASS, SIGNALLED_CLASS], REST_CLASS
        )

    @property
    def everyone(self) -> Mask:
        """The members who would be in the question if it had no `where`."""
        return self.eligible & ~self.cohort_counts.patterns.removed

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
    eligible = (
        has_joined(basis, patterns.join_day)
        & is_followed(basis, patterns.index_day)
        & is_alive(basis, patterns.death_day)
    )
    flags = window.flags(patterns.rules_met)
    reviewed = patterns.reviewed & ~patterns.set_aside
    lost = reviewed & ~patterns.positive & (patterns.lost < np.minimum(patterns.died, window.end))
    # Without an index date, there is no telling how much of their time was missed.
    unusable = lost & ~cohort_counts.has_time_origin
    lost &= ~unusable
    flagged_after_loss = lost & _first_flagged_after_loss(basis, patterns, window)
    return Classified(
        cohort_counts=cohort_counts,
        basis=basis,
        window=window,
        eligible=eligible,
        included=cohort_counts.chosen & eligible,
        flags=flags,
        final_negative=window.has_come(patterns.final_negative) & any_final,
        reviewed=reviewed & ~unusable & ~flagged_after_loss,
        positive=positive & window.may_hold(patterns.event),
        unplaced=positive & window.cannot_place(patterns.event),
        lost=lost,
        flagged_after_loss=flagged_after_loss,
        nonresponse=(patterns.drawn & ~patterns.reviewed & ~patterns.outstanding) | unusable,
    )


def _first_flagged_after_loss(basis: Basis, patterns: Patterns, window: Window) -> Mask:
    """Return who is first flagged after their loss. An undated flag counts as an earlier one."""
    flagged, earlier = np.zeros((2, len(patterns.members)), bool)
    until_loss = replace(window, sure_end=patterns.lost)
    for stream, met in zip(basis.streams, patterns.rules_met, strict=True):
        if stream in basis.trusted:
            flagged |= window.has_come(met)
            earlier |= until_loss.has_come(met)
    return flagged & ~earlier
