"""Round numbers for a chart's axis, and the axis of a chart drawn row by row inside a table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from surveil.estimation.result import Figure

_MARGIN = 14
"""The percentage of the width kept free on each side, for the end ticks' labels."""
_LEAST_WIDTH, _CHARACTER = 130, 7.5
"""In pixels: a chart's minimum width in the style sheet, and one character of a wide font."""
_RATIO_TICKS = {2: None, 4: 2, 10: None, 25: 5, 100: 10, 1000: None}
"""The possible ends of a ratio's axis, each with the tick halfway to it, if that is round."""


def round_ticks(low: float, high: float, steps: int, *, whole: bool) -> tuple[float, ...]:
    """Multiples of 1, 2 or 5 times a power of ten that reach past both ends in about `steps`."""
    if high - low < (1 if whole else 1e-9):
        high = low + (1 if whole else 0.01)
    least = max((high - low) / steps, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return tuple(round(index * step, 12) for index in range(first, last + 1))


def tick_label(tick: float, *, as_percent: bool) -> str:
    text = f"{100 * tick:,.10g}%" if as_percent else f"{tick:,.10g}"
    return text.replace("-", "−")


@dataclass(frozen=True)
class Axis:
    ticks: tuple[float, ...]

    @classmethod
    def covering(
        cls, figures: Iterable[Figure], *also: float | None, whole: bool = False
    ) -> "Axis":
        """An axis for figures and their limits. Its ticks are whole numbers if `whole`."""
        values = [value for f in figures for value in (f.value, *(f.interval or ()))]
        values += [value for value in also if value is not None]
        return cls(round_ticks(min(values, default=0), max(values, default=0), 4, whole=whole))

    def labels(self, as_percent: bool = False) -> dict[float, str]:
        """Label as many evenly spaced ticks as fit without touching, including zero."""
        labels = {tick: tick_label(tick, as_percent=as_percent) for tick in self.ticks}
        needed = _CHARACTER * (max(map(len, labels.values())) + 1)
        between = _LEAST_WIDTH * (1 - 2 * _MARGIN / 100) / (len(self.ticks) - 1)
        stride = math.ceil(needed / between)
        first = self.ticks.index(0) % stride if 0 in self.ticks else 0
        return {tick: labels[tick] for tick in self.ticks[first::stride]}

    def at(self, value: float) -> str:
        """Return a value's position as a percentage of the width, clamped to the axis."""
        share = min(max((value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 0), 1)
        return f"{_MARGIN + (100 - 2 * _MARGIN) * share:.1f}%"


@dataclass(frozen=True)
class RatioAxis(Axis):
    """On a log scale, so that half and double lie equally far from 1."""

    @classmethod
    def around(cls, figures: Iterable[Figure]) -> "RatioAxis":
        values = [v for f in figures for v in (f.value, *(f.interval or ())) if v > 0]
        reach = max((max(value, 1 / value) for value in values), default=1)
        end = next((end for end in _RATIO_TICKS if end >= reach), max(_RATIO_TICKS))
        middle = _RATIO_TICKS[end]
        return cls((1 / end, 1 / middle, 1, middle, end) if middle else (1 / end, 1, end))

    def labels(self, as_percent: bool = False) -> dict[float, str]:
        return {tick: tick_label(tick, as_percent=False) for tick in self.ticks}

    def at(self, value: float) -> str:
        low, high = self.ticks[0], self.ticks[-1]
        return Axis((math.log(low), math.log(high))).at(math.log(min(max(value, low), high)))
