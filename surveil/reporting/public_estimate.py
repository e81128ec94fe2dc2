"""An estimate as a public report prints it."""

from collections.abc import Callable

from surveil.estimation.result import Figure, Result
from surveil.reporting.bulletin import Estimate
from surveil.reporting.disclosure import Rule
from surveil.reporting.wording import nearest


def public_estimate(result: Result, rule: Rule, *, safe: bool) -> Estimate:
    """The result in whole cases, without its standard error or notes; withheld unless `safe`."""
    if result.estimate is None:
        return Estimate(result.estimator, failed=result.failed)
    estimate = nearest(result.estimate)
    intervals = {
        name: (nearest(lower), nearest(upper))
        for name, (lower, upper) in result.intervals.items()
        if name in (result.main_interval, "exact")
    }
    if not safe or rule.small(estimate, *(end for ends in intervals.values() for end in ends)):
        return Estimate(result.estimator, withheld=True)
    return Estimate(
        result.estimator,
        estimate=estimate,
        intervals=intervals,
        main_interval=result.main_interval,
        prevalence=_rounded(result.prevalence, printed_share),
        missed=_rounded(result.missed, nearest),
        completeness=_rounded(result.completeness, printed_share),
    )


def printed_share(share: float) -> float:
    """A share with no more digits than its percentage is printed with."""
    return round(share, 3) if share >= 0.01 else float(f"{share:.2g}")


def _rounded(figure: Figure | None, rounding: Callable[[float], float]) -> Figure | None:
    if figure is None:
        return None
    limits = figure.interval
    return Figure(rounding(figure.value), limits and (rounding(limits[0]), rounding(limits[1])))
