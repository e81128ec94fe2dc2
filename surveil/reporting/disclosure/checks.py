"""Warnings about handing reports out: who gets none, and what two may give away together."""

from collections.abc import Iterable, Sequence
from itertools import product

from surveil.analysis.model import Run
from surveil.cautions import Caution, caution
from surveil.common.text import counted, joined, listed
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.disclosure.printed_figures import Place, printed_figures, unprotected
from surveil.reporting.disclosure.public_bulletin import public_bulletin
from surveil.reporting.disclosure.rules import disclosure_rule
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import nearest


def without_report(column: str, groups: Sequence[str]) -> tuple[Caution, ...]:
    """A warning of the values that a set of reports, one for each, has passed over."""
    warning = caution(
        "no-report", f"The question is about no member whose {column} is {listed(groups, 30)}."
    )
    return (warning,) if groups else ()


def small_differences(
    run: Run, public: Bulletin, others: Iterable[Run], style: ReportStyle
) -> tuple[Caution, ...]:
    """A warning of figures that differ by a small count from those of earlier runs.

    `others` are the cohort's runs, the newest first.
    """
    if style.round_to:  # No difference between rounded figures is exact.
        return ()
    earlier = (other for other in others if other.id < run.id and _counted(other) == _counted(run))
    found = {other.id: _differences(public, other, style) for other in earlier}
    runs = [number for number, figures in found.items() if figures]
    if not runs:
        return ()
    details = [f"From run {number}: {joined(_first_few(found[number]))}." for number in runs[:3]]
    more = [f"Likewise from {counted(len(runs) - 3, 'older run')}."] if runs[3:] else []
    warning = caution("small-difference", " ".join(details + more))
    return (warning,)


def _first_few(figures: list[str], most: int = 6) -> list[str]:
    return figures[:most] + ([f"{len(figures) - most:,} more"] if figures[most:] else [])


def _counted(run: Run) -> object:
    """Whose cases, and which. Other streams, estimators or rosters are no bar to subtracting."""
    basis = run.analysis.linkage.basis
    return (
        basis.since,
        basis.within,
        {column: set(values) for column, values in basis.where.items()},
    )


def _differences(public: Bulletin, run: Run, style: ReportStyle) -> list[str]:
    rule, full = disclosure_rule(run, style), unprotected(run)
    now, printed = printed_figures(public), printed_figures(public_bulletin(run, style))
    before = printed | printed_figures(
        full
    )  # Only the first has the row that pools the small ones.
    same_sample = bool(public.anchor and full.anchor and public.anchor.name == full.anchor.name)
    found = {}
    for place, value in now.items():
        # Two samples' estimates differ by chance, which gives nothing away.
        comparable = place.measure != "share" and (same_sample or place.measure != "estimate")
        if comparable and place.code not in ("previous", "estimators") and place in before:
            was = nearest(before[place])
            if rule.small(value - was):
                found[place] = f"{_name(place)} ({was:,} then, {value:,.0f} now)"
    # Counts for two different days give away the cases between them.
    for (place, value), (other, then) in product(_dated_counts(now), _dated_counts(printed)):
        if place not in found and place.measure == other.measure and rule.small(value - then):
            day = other.label or full.as_of or "all dates"
            found[place] = f"{_name(place)} ({then:,.0f} then for {day}, {value:,.0f} now)"
    return list(found.values())


def _dated_counts(figures: dict[Place, float]) -> list[tuple[Place, float]]:
    codes = ("recorded", "signalled", "dates", "dated-signalled", "earlier-anchors", "follow-up")
    return [(p, n) for p, n in figures.items() if p.code in codes and p.measure != "estimate"]


def _name(place: Place) -> str:
    measure = {"cases": "recorded cases", "estimate": "the estimate"}.get(place.measure)
    return (measure or place.measure) + (f" for {place.label}" if place.label else "")
