"""The anchor that would settle what the streams' overlaps leave open."""

from bisect import bisect_left
from datetime import date

from scipy.special import betaincinv

from surveil.common.errors import flag
from surveil.overlaps.model import AnchorNeed, Exploration

MARGIN_PERCENT = 10
# Where nearly every member is recorded, fewer would reach the margin, but would check no flags.
FEWEST_CHARTS = 30


def anchor_needed(found: Exploration) -> AnchorNeed:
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
        draw_command=f"surveil anchor draw {_typed(**draw)} -o worklist.xlsx"
        if found.cohort and charts
        else None,
        plan_command=f"surveil plan {_typed(**plan)}",
    )


def _hardest_count(found: Exploration) -> int:
    """The count in the range whose margin, as a share of it, takes the most charts.

    With K recorded among T members, the squared share goes as (N − K)(T − N) / N².
    """
    recorded, size = found.recorded, found.cohort_size
    peak = 2 * recorded * (size / (recorded + size) if size else 1)
    low, high = found.range or (peak, peak)
    if high == size:  # Estimates that reach the whole cohort are no guide.
        return round(peak)
    return round(min(max(peak, low), high))


def _charts(size: int, recorded: int, cases: int, margin: float, level: float) -> int:
    """The charts that reach the margin if they find just the missed cases that are expected.

    A plan simulates anchors, which takes seconds. This is near its answer, and is rounded up to two
    digits so as not to seem exact.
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


def _typed(**options: object) -> str:
    return " ".join(f"{flag(name)} {value}" for name, value in options.items())
