"""Differences and ratios of two independent figures, by Zou and Donner's MOVER method."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from surveil.estimation.result import Figure


def difference(a: Figure, b: Figure) -> Figure:
    """Return `a` minus `b`, with an interval if both have one."""
    value = a.value - b.value
    if a.interval is None or b.interval is None:
        return Figure(value)
    below = math.hypot(a.value - a.interval[0], b.interval[1] - b.value)
    above = math.hypot(a.interval[1] - a.value, b.value - b.interval[0])
    return Figure(value, (value - below, value + above))


def ratio(a: Figure, b: Figure) -> Figure | None:
    """Return `a` over `b`, or None if `b` is 0. It has no interval if a figure or a limit is 0."""
    if b.value <= 0:
        return None
    value, top, bottom = a.value / b.value, _logarithm(a), _logarithm(b)
    limits = top and bottom and difference(top, bottom).interval
    return Figure(value, (math.exp(limits[0]), math.exp(limits[1])) if limits else None)


def _logarithm(figure: Figure) -> Figure | None:
    if figure.interval is None or min(figure.value, *figure.interval) <= 0:
        return None
    lower, upper = figure.interval
    return Figure(math.log(figure.value), (math.log(lower), math.log(upper)))


def risk_with_chance(parts: Sequence[Figure], squared_weights: float, level: float) -> Figure:
    """Add up the parts of a risk, and widen its limits for chance in who became a case."""
    risk = min(max(sum(part.value for part in parts), 0.0), 1.0)
    limits = [(part.value, *part.interval) for part in parts if part.interval]
    if len(limits) < len(parts):
        return Figure(risk)
    chance = -NormalDist().inv_cdf((1 - level) / 2) * math.sqrt(risk * (1 - risk) * squared_weights)
    below = math.hypot(chance, *(value - lower for value, lower, _ in limits))
    above = math.hypot(chance, *(upper - value for value, _, upper in limits))
    return Figure(risk, (max(risk - below, 0.0), min(risk + above, 1.0)))


def share(a: Figure, b: Figure) -> Figure | None:
    """Return `a` as a share of `a` plus `b`, or None if both are 0."""
    if a.value + b.value <= 0:
        return None
    value = a.value / (a.value + b.value)
    if a.interval is None or b.interval is None:
        return Figure(value)
    lower = _lowest_share(a.value, a.interval[0], b.value, b.interval[1])
    upper = 1 - _lowest_share(b.value, b.interval[0], a.value, a.interval[1])
    return Figure(value, (min(lower, value), max(upper, value)))


def _lowest_share(own: float, own_lower: float, other: float, other_upper: float) -> float:
    """Return the lower limit of a share. Where a number is 0, that is what the formula tends to."""
    if own_lower <= 0:
        return 0.0
    if other <= 0:
        return own / (own + other_upper)
    distance = math.hypot(math.log(own / own_lower), math.log(other_upper / other))
    odds = own / other * math.exp(-distance)
    return odds / (1 + odds)
