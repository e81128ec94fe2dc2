"""The anchor that would settle what the streams' overlaps leave open."""

from datetime import date

from surveil.analysis.exploration import AnchorNeed, Exploration
from surveil.errors import flag
from surveil.planning.outlook import evenly, scaled
from surveil.planning.scenarios import LARGEST_COHORT
from surveil.planning.size import Goal, Strategy
from surveil.progress import Progress

MARGIN_PERCENT = 10


def anchor_needed(found: Exploration, progress: Progress | None = None) -> AnchorNeed:
    size, cases = found.cohort_size, _hardest_count(found)
    sensitivity, margin = float(f"{found.recorded / cases:.3g}"), MARGIN_PERCENT * cases / 100
    charts = None
    if size is not None and size <= LARGEST_COHORT:
        strategy = Strategy(scaled(evenly([size]), cases, sensitivity), [size], found.level)
        charts = strategy.smallest_size(Goal(margin), progress)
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
    return round(min(max(peak, low), high))


def _wording(found: Exploration, charts: int | None, cases: int) -> str:
    within = f"to within about {MARGIN_PERCENT}% either way"
    if charts is None:
        return (
            f"An anchor, the review of a random sample of the cohort, could give the count "
            f"{within}. How many charts that takes depends on the cohort’s size."
        )
    if charts == found.cohort_size:
        return f"To give the count {within}, an anchor would need all {charts:,} members’ charts."
    return (
        f"An anchor of {charts:,} charts, drawn at random, would give the count {within} if there "
        f"are {cases:,} cases. It does not matter then how the streams depend on each other, and "
        "false flags would come to light."
    )


def _typed(**options: object) -> str:
    return " ".join(f"{flag(name)} {value}" for name, value in options.items())
