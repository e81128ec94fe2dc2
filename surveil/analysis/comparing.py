"""Differences and ratios of two independent figures, by Zou and Donner's MOVER method."""

import math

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
