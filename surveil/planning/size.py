"""The margin that an anchor of each size gives, and the smallest that is good enough.

Margins are simulated through the estimators themselves. The usual formula, z times the standard
error, is too hopeful when the anchor finds few cases, and misses the stratified interval's cap.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isqrt

from surveil.estimation.result import HEADLINE
from surveil.planning.allocation import FEWEST, allocate
from surveil.planning.outlook import Outlook, whole_cases
from surveil.planning.simulated_cohorts import Scenario, StratifiedScenario
from surveil.planning.simulation import simulate
from surveil.planning.simulation_summary import Performance

# A size is no good if a larger share of its anchors than this would give no estimate.
MOST_WASTED = 0.01


@dataclass(frozen=True)
class Design:
    """A way of drawing and analysing an anchor, whatever its size."""

    strata: Sequence[Outlook]
    weights: Sequence[float]
    level: float
    estimator: str = HEADLINE
    _simulated: dict[int, Performance] = field(default_factory=dict, init=False, repr=False)

    @property
    def sizes(self) -> range:
        members = [one.members for one in self.strata]
        return range(sum(min(FEWEST, size) for size in members), sum(members) + 1)

    def allocation(self, size: int) -> list[int]:
        return allocate(size, self.weights, [one.members for one in self.strata])

    def performance(self, size: int) -> Performance:
        """How the credible interval does. The seed is fixed, so a plan can be repeated."""
        if size not in self._simulated:
            strata = tuple(
                Scenario(
                    cohort_size=one.members,
                    cases=cases,
                    anchor_size=sampled,
                    stream_sensitivity=one.sensitivity,
                )
                for one, cases, sampled in zip(
                    self.strata, whole_cases(self.strata), self.allocation(size), strict=True
                )
            )
            results = simulate(
                StratifiedScenario(strata),
                replicates=self._replicates(size),
                estimators=[self.estimator],
                level=self.level,
            ).results
            # With no estimate in any replicate, there is one result and it has no interval.
            self._simulated[size] = next(r for r in results if r.interval in ("credible", None))
        return self._simulated[size]

    def margin(self, size: int) -> float | None:
        """Half the interval's mean width; None if there would too often be no estimate."""
        result = self.performance(size)
        if result.mean_width is None or result.no_estimate > MOST_WASTED:
            return None
        return result.mean_width / 2

    def smallest_size(self, wanted: float) -> int:
        """Found by bisection. The whole cohort always suffices, as its margin is 0."""
        too_small, enough = self.sizes[0] - 1, self.sizes[-1]
        while enough - too_small > 1:
            size = max(isqrt(too_small * enough), too_small + 1)
            margin = self.margin(size)
            if margin is not None and margin <= wanted:
                enough = size
            else:
                too_small = size
        return enough

    def _replicates(self, size: int) -> int:
        """The more missed cases an anchor finds, the less its margin varies by chance."""
        found = size / self.sizes[-1] * sum(one.missed for one in self.strata)
        most = 10_000 if len(self.strata) <= 10 else 3_000
        return min(max(round(30_000 / (found + 1)), 1_000), most)
