"""What the streams and the anchor say of each kind of member, for one question."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from surveil.tabulation.census import Census
from surveil.tabulation.model import Basis, StreamBasis
from surveil.tabulation.window import Mask, Window, is_followed, window_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdicts:
    census: Census
    basis: Basis
    window: Window
    included: Mask
    """The question is about them. The other arrays say nothing of use about anyone else."""
    flags: Sequence[Mask]
    """By each stream, trusted or not."""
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
        """By a trusted stream."""
        return self.anyone(self.flags_of(self.basis.trusted))

    @property
    def signalled(self) -> Mask:
        return self.anyone(self.flags) & ~self.flagged

    @property
    def nonresponse(self) -> Mask:
        kinds = self.census.kinds
        return kinds.drawn & ~kinds.reviewed & ~kinds.outstanding

    @property
    def certain(self) -> bool:
        """Whether there are members, and the anchor can speak for every one that it reviewed."""
        return bool(self.included.any()) and not self.count(self.unplaced)

    def count(self, chosen: Mask) -> int:
        return self.census.kinds.count(chosen & self.included)


def judge(census: Census, basis: Basis | None = None) -> Verdicts:
    """For the census's own basis, or one that differs from it in its dates."""
    basis, kinds = basis or census.basis, census.kinds
    window = window_of(basis, kinds.last_days(basis.within) if basis.within else None)
    any_final = any(stream.negatives_final for stream in basis.trusted)
    positive = kinds.positive & ~kinds.set_aside
    return Verdicts(
        census=census,
        basis=basis,
        window=window,
        included=census.chosen & is_followed(basis, kinds.index_day),
        flags=window.flags(kinds.rules_met),
        final_negative=window.has_come(kinds.final_negative) & any_final,
        reviewed=kinds.reviewed & ~kinds.set_aside,
        positive=positive & window.may_hold(kinds.event),
        unplaced=positive & window.cannot_place(kinds.event),
    )
