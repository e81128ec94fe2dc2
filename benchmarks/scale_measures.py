"""A figure beside its baseline and its target."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from benchmarks.processes import Finished

BASELINES = "benchmarks.scale_baselines"
TURNS = 5
NewDatabase = Callable[[], str]


@dataclass(frozen=True)
class Measure:
    work: str
    value: float
    baseline: str
    baseline_value: float
    target: float | None
    """The highest ratio that passes, if the figure is not only for comparison."""
    unit: str = "s"

    @property
    def met(self) -> bool:
        return self.target is None or self.value <= self.target * self.baseline_value

    def row(self, database: str) -> str:
        digits = 2 if self.unit == "s" else 0
        target = "" if self.target is None else f"{self.target:g}"
        return (
            f"| {self.work} | {database} | {self.value:,.{digits}f} {self.unit} "
            f"| {self.baseline}: {self.baseline_value:,.{digits}f} {self.unit} "
            f"| {self.value / self.baseline_value:.2f} "
            f"| {target}{'' if self.met else ' MISSED'} |"
        )


def in_turns(
    ours: Callable[[], Finished], theirs: Callable[[], Finished], turns: int = TURNS
) -> tuple[float, float]:
    """Median times. Taking turns shares out whatever else the machine is doing."""
    pairs = [(ours().seconds, theirs().seconds) for _ in range(turns)]
    return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)
