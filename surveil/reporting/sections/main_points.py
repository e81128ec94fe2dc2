"""One sentence for each later section of the bulletin, made from its printed figures."""

from collections.abc import Callable

from surveil.common.text import counted, joined
from surveil.estimation.result import Figure
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.charts.funnel import Funnel, funnel_of
from surveil.reporting.charts.periods import is_quotable, trend_of, year_name
from surveil.reporting.sections.breakdown import ratio_of
from surveil.reporting.wording import day, limits, nearest, number, percent, readable

_MOST_NAMED, _WIDEST_SHARE = 3, 0.4


def main_points(report: Bulletin) -> list[str]:
    return list(filter(None, (_new_cases(report), _groups(report), _best_source(report))))


def _quoted(figure: Figure, write: Callable[[float], str]) -> str:
    """`15.7% (12.6% to 19.8%)`."""
    limits = f" ({' to '.join(map(write, figure.interval))})" if figure.interval else ""
    return write(figure.value) + limits


def _new_cases(report: Bulletin) -> str:
    """Give the latest whole period's new cases. With `since` or `within` they would confuse."""
    trend = trend_of(report)
    points = [point for point in trend.points if point.new and point.as_of]
    if trend.every == "year":
        points = [point for point in points if year_name(point).isdigit()]
    if report.question.since or report.question.within or len(points) < 2:
        return ""
    new, end = points[-1].new, points[-1].as_of
    if not (new and end and new.result.cases and is_quotable(new)):
        return ""
    when = f"In {end.year}" if trend.every == "year" else f"From {day(new.since)} to {day(end)}"
    cases = counted(nearest(new.result.cases.value), "new case")
    ends = f" ({limits(new.result.interval)})" if new.result.interval else ""
    return f"{when}, the members had an estimated {cases}{ends}."


def _groups(report: Bulletin) -> str:
    measure = report.risk_name
    if report.has_risks and report.question.standardise:
        measure = f"risk, standardised for {joined(map(readable, report.question.standardise))},"
    start = f"By {report.grouped_by}, the {measure}"
    if report.question.compare_with is not None:
        return _compared(report, start)
    if funnel := funnel_of(report):
        return _in_funnel(funnel, start)
    risks = [(report.risk_of(r), r.label) for r in report.groups if not r.result.is_too_vague]
    ranked = sorted(((risk, label) for risk, label in risks if risk), key=lambda one: one[0].value)
    if len(ranked) < max(len(report.groups), 2):  # A group with no figure could be at either end.
        return ""
    (low, lowest), (high, highest) = ranked[0], ranked[-1]
    overlap = low.interval and high.interval and low.interval[1] >= high.interval[0]
    return (
        f"{start} runs from {_quoted(low, percent)} for {lowest} to {_quoted(high, percent)} for "
        f"{highest}.{' These ranges overlap, so the gap may be chance.' if overlap else ''}"
    )


def _compared(report: Bulletin, start: str) -> str:
    ratios = {row.label: ratio_of(report, row) for row in report.groups}
    known = {label: ratio for label, ratio in ratios.items() if isinstance(ratio, Figure)}
    clear = [
        f"{label}, with a ratio of {_quoted(ratio, lambda value: number(value, 2))}"
        for label, ratio in known.items()
        if ratio.interval and not ratio.interval[0] <= 1 <= ratio.interval[1]
    ]
    reference = report.question.compare_with
    if not known:
        return ""
    if not clear:
        return (
            f"{start} does not differ clearly from that of {reference} in any group that could be "
            "compared."
        )
    which = (
        f"for {'; and for '.join(clear)}"
        if len(clear) <= _MOST_NAMED
        else f"in {len(clear)} groups"
    )
    return f"{start} differs from that of {reference} {which}."


def _in_funnel(funnel: Funnel, start: str) -> str:
    """Count only the groups beyond the outer limits, since some pass the inner ones by chance."""
    far_out = [
        f"{'higher' if dot.risk.value > funnel.centre else 'lower'} for {dot.label}"
        for dot in funnel.outliers
        if funnel.is_far_out(dot)
    ]
    if not (compared := sum(not dot.is_vague for dot in funnel.dots)):
        return ""
    which = f": it is {'; and '.join(far_out)}" if 0 < len(far_out) <= _MOST_NAMED else ""
    return (
        f"{start} differs clearly from the overall figure in {len(far_out) or 'none'} of the "
        f"{counted(compared, 'group')} with enough reviewed charts{which}."
    )


def _best_source(report: Bulletin) -> str:
    shares = {one.name: one.sensitivity for one in report.streams if one.sensitivity}
    if len(shares) < max(len(report.streams), 2):
        return ""
    best = max(shares, key=lambda name: shares[name].value)
    lower, upper = shares[best].interval or (0, 1)
    if upper - lower > _WIDEST_SHARE:
        return ""
    return (
        f"The most sensitive source appears to be {best.replace('_', ' ')}, which flags "
        f"{_quoted(shares[best], percent)} of all cases."
    )
