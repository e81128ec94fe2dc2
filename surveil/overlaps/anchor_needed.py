"""Suggesting the size of an anchor that would give the count to within 10%."""

from bisect import bisect_left
from collections.abc import Mapping
from datetime import date

from scipy.special import betaincinv

from surveil.common.messages import command, option
from surveil.overlaps.model import AnchorNeed, Exploration

MARGIN_PERCENT = 10
# If nearly every member is recorded, fewer charts would reach the margin but not check the flags.
FEWEST_CHARTS = 30


def anchor_needed(found: Exploration) -> AnchorNeed:
    """Return the suggested anchor, with the commands that would plan and draw it."""
    size, cases = found.cohort_size, _hardest_count(found)
    sensitivity, margin = float(f"{found.recorded / cases:.3g}"), MARGIN_PERCENT * cases / 100
    charts = size and _charts(size, found.recorded, cases, margin, found.level)
    plan = {
        "cohort_size": size or "N",
        "cases": cases,
        "stream_sensitivity": sensitivity,
        "margin": f"{MARGIN_PERCENT}%",
        **({} if found.level == 0.95 else {"level": found.level}),
    }
    through = found.as_of or date.today()
    draw = {
        "cohort": f'"{found.cohort}"',
        "anchor": f"review-{through}",
        "size": charts,
        "through": through,
    }
    return AnchorNeed(
        charts=charts,
        cases=cases,
        margin=margin,
        text=_wording(found, charts, cases),
        draw_command=_command_line("anchor draw", draw) + " -o worklist.xlsx"
        if found.cohort and charts
        else None,
        plan_command=_command_line("plan", plan),
    )


def _hardest_count(found: Exploration) -> int:
    """Return the count in the range that needs the most charts for a given relative margin.

    With K recorded among T members, the squared relative margin goes as (N − K)(T − N) / N².
    """
    recorded, size = found.recorded, found.cohort_size
    peak = 2 * recorded * (size / (recorded + size) if size else 1)
    low, high = found.range or (peak, peak)
    if high == size:  # Estimates that reach the whole cohort are no guide.
        return round(peak)
    return round(min(max(peak, low), high))


def _charts(size: int, recorded: int, cases: int, margin: float, level: float) -> int:
    """Return how many charts reach the margin, if they find the expected number of missed cases.

    This approximates `plan`, whose simulation takes seconds. It is rounded up to two significant
    digits, so that it does not look exact.
    """
    pool, tail = size - recorded, (1 - level) / 2
    rate = (cases - recorded) / max(pool, 1)

    def is_enough(charts: int) -> bool:
        # The pool's sample, enlarged by the finite population correction.
        sample = pool * charts / (size - charts)
        lower, upper = betaincinv(rate * sample + 0.5, (1 - rate) * sample + 0.5, [tail, 1 - tail])
        return bool(pool * (upper - lower) / 2 <= margin)

    charts = max(bisect_left(range(size), True, key=is_enough), FEWEST_CHARTS)
    step: int = 10 ** (len(str(charts)) - 2)
    return min(charts + -charts % step, size)


def _wording(found: Exploration, charts: int | None, cases: int) -> str:
    within = f"to within {MARGIN_PERCENT}% either way"
    if charts is None:
        return (
            f"An anchor, the review of a random sample of the cohort, could give the count "
            f"{within}. How many charts that takes depends on the cohort’s size."
        )
    if charts == found.cohort_size:
        return f"To give the count {within}, an anchor would need all {charts:,} members’ charts."
    return (
        f"An anchor of about {charts:,} charts, drawn at random, would give the count {within} "
        f"if there are {cases:,} cases. It does not matter then how the streams depend on each "
        "other, and false flags would come to light."
    )


def _command_line(name: str, options: Mapping[str, object]) -> str:
    words = (word for key, value in options.items() for word in (option(key), value))
    return command(name, *words).line
