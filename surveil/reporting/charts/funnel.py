"""The funnel plot: each group's risk against its size, with the spread that chance would give.

Binomial limits would be far too narrow, since only a sample of each group is reviewed. So the
cohort's own sampling variance is added. With 10,000 members and a share of 10% (8.04% to 11.96%):

    variance for one member = 0.1 × 0.9 + 10,000 × 0.01² = 1.09
    a group of 400 has the 95% limits 10% ± 1.96 × √(1.09 / 400), or 0% to 20.2%

That takes every group to be sampled like the cohort. One that was not could stray by chance, so a
group stands out only if its own interval excludes the cohort's share too. Only printed figures are
used, so the plot shows nothing that a public report withholds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.charts.axis import round_ticks, tick_label
from surveil.reporting.charts.over_time import Series, SeriesChart, Ticks

_FEWEST_GROUPS, _FEWEST_DOTS = 10, 5
_MOST_TIMES_CENTRE = 4
_INNER, _OUTER = (NormalDist().inv_cdf((1 + level) / 2) for level in (0.95, 0.998))
_STEPS = 80
FUNNEL_SIZES = ((700, 270), (340, 240))


class Dot(NamedTuple):
    label: str
    members: int
    risk: Figure
    is_vague: bool
    """True if too few of its charts were reviewed for a single figure."""


@dataclass(frozen=True)
class Funnel:
    dots: Sequence[Dot]
    centre: float
    """The share of the whole cohort who had the outcome."""
    variance: float
    """The variance of a group's risk, times its members."""

    def reach(self, members: float, z: float = _INNER) -> float:
        """Return the distance from the centre to a limit, for a group of this size."""
        return z * math.sqrt(self.variance / members)

    @property
    def outliers(self) -> list[Dot]:
        """The groups outside the inner limits whose own intervals exclude the centre."""
        return [
            dot
            for dot in self.dots
            if abs(dot.risk.value - self.centre) > self.reach(dot.members)
            and dot.risk.interval
            and not dot.risk.interval[0] <= self.centre <= dot.risk.interval[1]
        ]

    def is_far_out(self, dot: Dot) -> bool:
        """Whether a group with enough charts lies outside the outer limits.

        One missed case among a handful of charts can carry any other group past them.
        """
        return not dot.is_vague and abs(dot.risk.value - self.centre) > self.reach(
            dot.members, _OUTER
        )


def funnel_of(report: Bulletin) -> Funnel | None:
    """Return the funnel of ten or more groups. Bands and years have an order, and get none."""
    share, size = report.headline.prevalence, report.cohort_size
    groups = [row for row in report.groups if not row.pooled]
    is_ordered = any(":" in column for column in report.by_columns)
    if len(groups) < _FEWEST_GROUPS or is_ordered or not (share and share.interval and size):
        return None
    dots = [
        Dot(row.label, row.members, risk, row.result.is_too_vague)
        for row in groups
        if row.members and (risk := report.risk_of(row))
    ]
    lower, upper = share.interval
    error = (upper - lower) / (2 * NormalDist().inv_cdf((1 + report.level) / 2))
    variance = share.value * (1 - share.value) + size * error**2
    # One stray dot of a tiny group would squash all the others.
    outliers, top = Funnel(dots, share.value, variance).outliers, _MOST_TIMES_CENTRE * share.value
    dots = [dot for dot in dots if dot.risk.value <= top or dot in outliers or not dot.is_vague]
    return Funnel(dots, share.value, variance) if len(dots) >= _FEWEST_DOTS and variance else None


def funnel_chart(report: Bulletin) -> SeriesChart | None:
    if (funnel := funnel_of(report)) is None:
        return None
    widest = 1.05 * max(dot.members for dot in funnel.dots)
    highest = max(funnel.centre + 2 * funnel.reach(widest), *(d.risk.value for d in funnel.dots))
    top = round_ticks(0, min(1.1 * highest, 1), 6, whole=False)[-1]

    def limit(z: float) -> list[tuple[float, Figure | None]]:
        """Return one limit's curve, from the edge of the chart to the widest group."""
        room = top - funnel.centre if z > 0 else funnel.centre
        first = funnel.variance * (z / room) ** 2 if room else widest
        sizes = (first * (widest / first) ** (step / _STEPS) for step in range(_STEPS + 1))
        return [(n, Figure(funnel.centre + funnel.reach(n, z))) for n in sizes if first < widest]

    def places(dots: Sequence[Dot]) -> list[tuple[float, Figure | None]]:
        return [(dot.members, Figure(dot.risk.value)) for dot in dots]

    return SeriesChart(
        heading=f"{report.risk_name.capitalize()}, against the number of members",
        series=[
            *(Series("outer", limit(z)) for z in (-_OUTER, _OUTER)),
            *(Series("inner", limit(z)) for z in (-_INNER, _INNER)),
            Series("centre", [(0, Figure(funnel.centre)), (widest, Figure(funnel.centre))]),
            Series("hollow", places([dot for dot in funnel.dots if dot.is_vague])),
            Series("dots", places([dot for dot in funnel.dots if not dot.is_vague])),
            Series("numbered", places(funnel.outliers)),
        ],
        ticks=_members,
        as_percent=True,
    )


def _members(start: float, end: float, most: int) -> Ticks:
    ticks = round_ticks(start, end, most, whole=True)
    return {tick: (tick_label(tick, as_percent=False),) for tick in ticks if tick <= end}
