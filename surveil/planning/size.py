"""What an anchor of each size gives, and the smallest that is good enough.

Margins are simulated through the estimators themselves. The usual formula, z times the standard
error, is too hopeful when the anchor finds few cases, and misses the stratified interval's cap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import isqrt

import numpy as np

from surveil.common.progress import Progress, between
from surveil.estimation.batch import Tables, batch_of
from surveil.estimation.discovery import find_plugin
from surveil.estimation.result import HEADLINE
from surveil.estimation.revealed import revealed_counts
from surveil.planning.forecast import ExpectedSignals, ExpectedStratum, whole_cases
from surveil.sampling.allocation import FEWEST, allocate
from surveil.simulation.performance import Performance
from surveil.simulation.random_tables import draw_tables
from surveil.simulation.scenarios import Scenario, StratifiedScenario, lowest_ppv
from surveil.simulation.simulate import simulate

# A size is no good if a larger share of its anchors than this would give no estimate.
MOST_WASTED = 0.01
# The share of anchors whose headline a public report must be able to print.
PUBLISHABLE = 0.9
# The shares that are tried for the signalled, the likeliest first.
SIGNAL_SHARES = (0.33, 0.5, 0.2, 0.4, 0.25, 0.15, 0.1, 0.05, 0.6, 0.75)
# A signal share must save at least this share of the charts, or the saving could be noise.
WORTHWHILE = 0.02


@dataclass(frozen=True)
class Goal:
    """What makes an anchor good enough. Either part may be left out."""

    margin: float | None = None
    suppress_below: int | None = None
    """The threshold of a public report that is to print the headline."""


@dataclass(frozen=True)
class Strategy:
    """A way of drawing and analysing an anchor, whatever its size."""

    strata: Sequence[ExpectedStratum]
    weights: Sequence[float]
    level: float
    estimator: str = HEADLINE
    nonresponse: float = 0.0
    signals: ExpectedSignals | None = None
    signal_share: float | None = None
    false_flag_share: float = 0.0
    _simulated: dict[int, Performance] = field(default_factory=dict, init=False, repr=False)

    @property
    def sizes(self) -> range:
        members = [one.members for one in self.strata]
        fewest = 2 * FEWEST if self.signal_share else FEWEST
        return range(sum(min(fewest, size) for size in members), sum(members) + 1)

    def allocation(self, size: int) -> list[int]:
        return allocate(size, self.weights, [one.members for one in self.strata])

    def performance(self, size: int) -> Performance:
        """Simulate anchors of this size. The seed is fixed, so that a plan can be repeated."""
        if size not in self._simulated:
            results = self._simulate(size)
            # With no estimate in any replicate, there is one result and it has no interval.
            self._simulated[size] = next(r for r in results if r.interval in ("credible", None))
        return self._simulated[size]

    def margin(self, size: int) -> float | None:
        """Return half the interval's mean width, or None if there is too often no estimate."""
        result = self.performance(size)
        if result.mean_width is None or result.no_estimate > MOST_WASTED:
            return None
        return result.mean_width / 2

    def publishable(self, size: int, suppress_below: int) -> float:
        """Return the share of anchors in which no count that the headline reveals is small.

        A report may print a 0, but here one that comes by chance counts as small. Otherwise the
        best anchor would be one so tiny that it seldom finds a case.
        """
        pieces = self._tables(size, self._most_replicates)
        totals = batch_of(np.concatenate([c.sum(axis=1, keepdims=True) for c, *_ in pieces]))
        reveals = find_plugin(self.estimator).info.reveals or ()
        counts = np.column_stack(revealed_counts(reveals, totals))
        return float((counts[:, counts.any(axis=0)] >= suppress_below).all(axis=1).mean())

    def meets(self, goal: Goal, size: int) -> bool:
        if goal.suppress_below and self.publishable(size, goal.suppress_below) < PUBLISHABLE:
            return False
        margin = self.margin(size)
        return margin is not None and (goal.margin is None or margin <= goal.margin)

    def smallest_size(
        self, goal: Goal, progress: Progress | None = None, *, enough: int | None = None
    ) -> int:
        """Bisect for the smallest size that meets the goal, up to `enough` or the whole cohort."""
        too_small, enough = self.sizes[0] - 1, enough or self.sizes[-1]
        steps = 0
        while enough - too_small > 1:
            size = max(isqrt(too_small * enough), too_small + 1)
            if self.meets(goal, size):
                enough = size
            else:
                too_small = size
            steps += 1
            between(progress)(min(steps / self.sizes[-1].bit_length(), 1))
        return enough

    def with_best_share(self, goal: Goal, size: int, progress: Progress) -> tuple["Strategy", int]:
        """Return the strategy and size with the best signal share, or these if none is better."""
        best = self
        # Undersampling signalled members can help publishing, but ruins the margin.
        shares = [share for share in SIGNAL_SHARES if share * self.sizes[-1] > self.signalled]
        for number, share in enumerate(shares, start=1):
            rival, fewer = replace(self, signal_share=share), int(size * (1 - WORTHWHILE))
            # A sample cannot hold more signalled members than there are.
            fewer = min(fewer, int(self.signalled / share))
            if fewer in rival.sizes and rival.meets(goal, fewer):
                best, size = rival, rival.smallest_size(goal, enough=fewer)
            progress(number / len(shares))
        return best, size

    @property
    def signalled(self) -> float:
        """How many members are expected to be signalled."""
        if self.signals is None:
            return 0.0
        missed, cases = sum(one.missed for one in self.strata), sum(whole_cases(self.strata))
        return self.signals.sensitivity * (missed + cases * (1 / self.signals.ppv - 1))

    def false_flags(self, stratum: ExpectedStratum) -> float:
        """Return how many of a stratum's members are expected to be flagged, but not cases."""
        return stratum.flagged * self.false_flag_share / (1 - self.false_flag_share)

    def _simulate(self, size: int) -> Sequence[Performance]:
        scenario, replicates = self._scenario(size), self._replicates(size)
        return simulate(
            scenario, replicates=replicates, estimators=[self.estimator], level=self.level
        ).results

    def _tables(self, size: int, replicates: int) -> Iterator[Tables]:
        return draw_tables(self._scenario(size), replicates, seed=1)

    def _scenario(self, size: int) -> StratifiedScenario:
        strata = zip(self.strata, whole_cases(self.strata), self.allocation(size), strict=True)
        return StratifiedScenario(tuple(self._stratum(*stratum) for stratum in strata))

    def _stratum(self, expected: ExpectedStratum, cases: int, sampled: int) -> Scenario:
        scenario = Scenario(
            cohort_size=expected.members,
            cases=cases,
            anchor_size=sampled,
            stream_sensitivity=expected.sensitivity,
            false_flag_rate=min(self.false_flags(expected) / max(expected.members - cases, 1), 1),
            nonresponse=self.nonresponse,
        )
        if self.signals is None:
            return scenario
        # A stratum of mostly cases has too few non-cases for as many false signals as elsewhere.
        lowest = lowest_ppv(expected.members, cases, self.signals.sensitivity)
        return replace(
            scenario,
            signal_sensitivity=self.signals.sensitivity,
            signal_ppv=max(self.signals.ppv, lowest),
            signal_share=self.signal_share,
        )

    @property
    def _most_replicates(self) -> int:
        return 10_000 if len(self.strata) <= 10 else 3_000

    def _replicates(self, size: int) -> int:
        """Return fewer replicates if an anchor finds many missed cases, as its margin is steady."""
        found = size / self.sizes[-1] * sum(one.missed for one in self.strata)
        if self.signals:
            found *= 1 - self.signals.sensitivity
        return min(max(round(30_000 / (found + 1)), 1_000), self._most_replicates)
