"""Warnings about publishing: a group that gets no report, and two reports that can be subtracted.

Last year's report printed 56 recorded cases and this year's prints 64. Each is safe alone, but
together they show 8. surveil cannot know what was published, so it warns and does not withhold.
"""

from collections.abc import Iterable, Sequence
from itertools import product

from surveil.analysis.model import Run
from surveil.cautions import Caution, caution
from surveil.common.text import counted, joined, listed
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.disclosure.printed_figures import (
    FigureKey,
    printed_figures,
    unprotected_bulletin,
)
from surveil.reporting.disclosure.public_bulletin import public_bulletin
from surveil.reporting.disclosure.rules import disclosure_rule
from surveil.reporting.disclosure.timeline import sizes_with_left_out
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import nearest

_NOT_SUBTRACTED = ("previous", "estimators", "after-loss")
_DATED = (
    *("members", "recorded", "signalled", "dates", "dated-members", "dated-signalled"),
    *("earlier-anchors", "follow-up"),
)


def without_report(column: str, groups: Sequence[str]) -> tuple[Caution, ...]:
    """Warn of the groups that get no report, because they have no member in the question."""
    warning = caution(
        "no-report", f"The question is about no member whose {column} is {listed(groups, 30)}."
    )
    return (warning,) if groups else ()


def small_differences(
    run: Run, public: Bulletin, others: Iterable[Run], style: ReportStyle
) -> tuple[Caution, ...]:
    """Warn of figures that differ by a small count from those of earlier runs.

    `others` are the cohort's runs, the newest first.
    """
    if style.round_to:  # No difference between rounded figures is exact.
        return ()
    earlier = (
        other for other in others if other.id < run.id and _population(other) == _population(run)
    )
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


def _population(run: Run) -> object:
    """Return what two runs must share to be subtracted. Streams and estimators may differ."""
    basis = run.analysis.linkage.basis
    return (
        basis.since,
        basis.within,
        {column: set(values) for column, values in basis.where.items()},
    )


def _differences(public: Bulletin, run: Run, style: ReportStyle) -> list[str]:
    rule, full = disclosure_rule(run, style), unprotected_bulletin(run)
    earlier = public_bulletin(run, style)
    now, printed = printed_figures(public), printed_figures(earlier)
    # Only the public version has the row that pools the small ones.
    before = printed | printed_figures(full)
    same_sample = bool(public.anchor and full.anchor and public.anchor.name == full.anchor.name)
    found = {}
    for key, value in now.items():
        # Two samples' estimates differ by chance, which gives nothing away.
        comparable = key.measure != "share" and (same_sample or key.measure != "estimate")
        if comparable and key.code not in _NOT_SUBTRACTED and key in before:
            was = nearest(before[key])
            if rule.small(value - was):
                found[key] = f"{_name(key)} ({was:,} then, {value:,.0f} now)"
    # Counts for two different days give away the cases between them.
    for (key, value), (other, then) in product(_dated_counts(now), _dated_counts(printed)):
        if key not in found and key.measure == other.measure and rule.small(value - then):
            day = other.label or full.as_of or "all dates"
            found[key] = f"{_name(key)} ({then:,.0f} then for {day}, {value:,.0f} now)"
    # A roster's size, known from one report, gives away the few whom the other leaves out.
    if public.cohort_size and earlier.cohort_size and (public.left_out or earlier.left_out):
        sizes = (
            sizes_with_left_out(one.cohort_size or 0, one.left_out) for one in (public, earlier)
        )
        for size, old in product(*map(sorted, sizes)):
            if rule.small(size - old):
                text = f"members, with some or none of those left out ({old:,} then, {size:,} now)"
                found.setdefault(FigureKey("members", measure="members"), text)
    return list(found.values())


def _dated_counts(figures: dict[FigureKey, float]) -> list[tuple[FigureKey, float]]:
    return [(p, n) for p, n in figures.items() if p.code in _DATED and p.measure != "estimate"]


def _name(key: FigureKey) -> str:
    measure = {"cases": "recorded cases", "estimate": "the estimate"}.get(key.measure)
    return (measure or key.measure) + (f" for {key.label}" if key.label else "")
