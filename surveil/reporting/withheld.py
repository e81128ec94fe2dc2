"""What staff are told about their reports: what is left out, and what may be given away."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from surveil.analysis.model import Run
from surveil.caution import Caution
from surveil.errors import flag
from surveil.estimation.revealed import revealed_counts
from surveil.reporting.bulletin import Bulletin, ReportedResult, Row, Snapshot
from surveil.reporting.disclosure import DisclosureRule, disclosure_rule, plain_counts
from surveil.reporting.internal import internal_bulletin
from surveil.reporting.public import public_bulletin, why_no_strata
from surveil.reporting.public_series import without_last_event
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import nearest
from surveil.text import counted, joined, listed


@dataclass(frozen=True, kw_only=True)
class Withheld:
    """Figures of one kind that a public report leaves out. This is for staff, not for print."""

    code: str
    what: str
    labels: tuple[str, ...]
    """The dates, rows, streams or estimators concerned."""
    why: str

    def __str__(self) -> str:
        return self.what + (f" ({listed(self.labels, 3)})" if self.labels else "") + f": {self.why}"


class _Place(NamedTuple):
    code: str
    label: str = ""
    measure: str = "cases"


_SMALL = "a small count, or one follows from it"
_CLOSE = "small, or within a small count of another that is printed"
_HIDES = "a small count, or needed to hide one"
_SOLVABLE = "small, or a small count could be worked out from them"
_SAMPLE = "too few of its flags were reviewed, confirmed or overturned"
_COVER = "a small count would follow from it, the cohort's and the other groups' reports"
_KINDS = {
    "members": ("The number of members", _SMALL),
    "recorded": ("The recorded cases, and every figure with them", _SMALL),
    "headline": ("The headline estimate", _SOLVABLE),
    "signalled": ("The signalled members", _SMALL),
    "left-out": ("The members left out", _SMALL),
    "whole-cohort": ("The whole cohort's figures", _SMALL),
    "previous": ("The previous run's figures", _CLOSE),
    "dates": ("Counts by date", _CLOSE),
    "dated-signalled": ("Signalled members by date", _CLOSE),
    "dated-estimates": ("Estimates by date", _SOLVABLE),
    "new-cases": ("New cases by period", _SOLVABLE),
    "follow-up": ("Figures by time since the index date", _SOLVABLE),
    "earlier-anchors": ("Earlier anchors' figures", _CLOSE),
    "strata": ("Strata", _HIDES),
    "groups": ("Groups", _HIDES),
    "row-signalled": ("Signalled members of strata or groups", _HIDES),
    "row-estimates": ("Estimates of strata or groups", f"{_SOLVABLE} or from the other rows"),
    "streams": ("Streams' counts", "a small count, or a small overlap follows from them"),
    "overlap": ("The overlap of streams", "a small count would show or follow"),
    "predictive-values": ("Predictive values", _SAMPLE),
    "steps": ("Steps of rules", _CLOSE),
    "estimators": ("Other estimators", _SOLVABLE),
}
# These go with their rows, and are named only where the row itself is printed.
_IN_ROWS = {
    "dated-signalled": ("dates",),
    "dated-estimates": ("dates",),
    "row-signalled": ("strata", "groups"),
    "row-estimates": ("strata", "groups"),
}
_CELLS = {
    "n6": "cases that the anchor found and the streams missed",
    "n15": "members whom the anchor found negative",
    "signalled_positive": "signalled members whom the anchor confirmed",
    "signalled_negative": "signalled members whom the anchor overturned",
    "n6 - signalled_positive": "cases that the anchor found and no stream flags",
}


def what_is_withheld(run: Run, public: Bulletin, style: ReportStyle) -> tuple[Withheld, ...]:
    """Whatever the internal report has and this one lacks, the most important first."""
    full, printed = _figures(_unprotected(run)), _figures(public)
    missing: dict[str, dict[str, None]] = defaultdict(dict)
    for place in full:
        if place not in printed:
            missing[place.code][place.label] = None
    for code, rows in _IN_ROWS.items():
        gone = {label for row in rows for label in missing[row]}
        missing[code] = {label: None for label in missing[code] if label not in gone}
    rule, cells = disclosure_rule(run, style), run.analysis.linkage.cells
    reasons = {code: why for code, (_, why) in _KINDS.items()}
    reasons["headline"] = _why_no_headline(run, rule)
    if rule.rounds:  # Nothing follows exactly from rounded figures.
        reasons |= {
            code: "too small" for code, why in reasons.items() if why in (_CLOSE, _SOLVABLE)
        }
    if public.in_one_stratum:  # Its figures are the total's.
        del reasons["strata"]
    elif why := why_no_strata(run, rule):
        reasons["strata"] = why
    if missing["recorded"]:
        reasons = {"recorded": _SMALL if rule.small(*plain_counts(cells)) else _COVER}
        reasons["headline"] = "it goes with the recorded cases"
    return tuple(
        Withheld(
            code=code, what=_KINDS[code][0], labels=tuple(filter(None, missing[code])), why=why
        )
        for code, why in reasons.items()
        if missing[code]
    )


def _unprotected(run: Run) -> Bulletin:
    """Every figure, under the dates that a public report would give it."""
    full = internal_bulletin(run)
    return replace(full, timeline=tuple(without_last_event(full.timeline, full.as_of, run.day)))


def _why_no_headline(run: Run, rule: DisclosureRule) -> str:
    result, cells = run.analysis.headline, run.analysis.linkage.cells
    if rule.estimate(result, cells, safe=True).withheld:
        return "it or one of its limits is a small number"
    names = rule.reveals.get(result.estimator, ())
    if names is None:
        return "its estimator does not say which counts it reveals, and some are small"
    small = [
        f"the {_CELLS.get(name, f'count {name}')} ({count})"
        for name, count in zip(names, revealed_counts(names, cells), strict=True)
        if rule.small(count)
    ]
    return f"it could be solved for a small count, {' and '.join(small)}" if small else _COVER


def without_report(column: str, groups: Sequence[str]) -> tuple[Caution, ...]:
    """A warning of the values that a set of reports, one for each, has passed over."""
    warning = Caution(
        code="no-report",
        title="Some groups get no report",
        finding=f"The question is about no member whose {column} is {listed(groups, 30)}.",
        advice="Their members joined after the anchor was drawn, have not been followed long "
        "enough, or lack another value that was asked for. Any file of theirs in the folder is "
        "from an earlier run.",
        serious=True,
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
    warning = Caution(
        code="small-difference",
        title="Some figures differ by a small count from an earlier run's",
        finding=" ".join(details + more),
        advice="A reader can subtract one from the other, if that run was published too. Hold "
        f"this report back, or publish it with {flag('round_to')} 5.",
        serious=True,
    )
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
    rule, full = disclosure_rule(run, style), _unprotected(run)
    now, printed = _figures(public), _figures(public_bulletin(run, style))
    before = printed | _figures(full)  # Only the first has the row that pools the small ones.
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


def _dated_counts(figures: dict[_Place, float]) -> list[tuple[_Place, float]]:
    codes = ("recorded", "signalled", "dates", "dated-signalled", "earlier-anchors", "follow-up")
    return [(p, n) for p, n in figures.items() if p.code in codes and p.measure != "estimate"]


def _name(place: _Place) -> str:
    measure = {"cases": "recorded cases", "estimate": "the estimate"}.get(place.measure)
    return (measure or place.measure) + (f" for {place.label}" if place.label else "")


def _figures(report: Bulletin) -> dict[_Place, float]:
    """Every count and estimate that a bulletin prints."""
    return {place: value for place, value in _places(report) if value is not None}


_Found = Iterator[tuple[_Place, float | None]]


def _places(report: Bulletin) -> _Found:
    def estimate(code: str, label: str, result: ReportedResult | None) -> _Found:
        yield _Place(code, label, "estimate"), result.estimate if result else None

    def counts(code: str, label: str, of: Snapshot | Row, signalled_code: str) -> _Found:
        yield _Place(code, label), of.recorded
        if report.signal_streams:
            yield _Place(signalled_code, label, "signalled members"), of.signalled
        if isinstance(of, Row):
            yield _Place(code, label, "members"), of.members

    yield _Place("members", measure="members"), report.cohort_size
    yield _Place("recorded"), report.recorded
    yield _Place("signalled", measure="signalled members"), report.signalled
    yield from estimate("headline", "", report.headline)
    for result in report.results[1:]:
        yield from estimate("estimators", result.estimator, result)
    for one in report.left_out:
        yield _Place("left-out", measure=f"members left out ({one.reason})"), one.members
    whole: list[tuple[str, str, Snapshot | Row]] = [
        *([("whole-cohort", "the cohort", report.whole_cohort)] if report.whole_cohort else []),
        *([("previous", "", report.previous.figures)] if report.previous else []),
        *(("earlier-anchors", earlier.anchor, earlier) for earlier in report.earlier_anchors),
    ]
    for code, label, figures in whole:
        yield from counts(code, label, figures, code)
        yield from estimate(code, label, figures.result)
    for point in report.timeline:
        yield from counts("dates", str(point.as_of), point, "dated-signalled")
        yield from estimate("dated-estimates", str(point.as_of), point.result)
        if point.new:
            yield from estimate(
                "new-cases", f"{point.new.since} to {point.as_of}", point.new.result
            )
    for share in report.follow_up:
        yield _Place("follow-up", share.within), share.recorded
        yield from estimate("follow-up", share.within, share.result)
    for code, rows in (("strata", report.strata), ("groups", report.groups)):
        for row in rows:
            yield from counts(code, row.label, row, "row-signalled")
            yield from estimate("row-estimates", row.label, row.result)
    for stream in report.streams:
        if stream.signal:
            yield _Place("streams", stream.name, "flagged members"), stream.flagged
        else:
            yield _Place("streams", stream.name), stream.cases
            yield _Place("streams", stream.name, "sole cases"), stream.only
        value = stream.predictive_value.value if stream.predictive_value else None
        yield _Place("predictive-values", stream.name, "share"), value
        for step in stream.steps:
            yield _Place("steps", stream.name, f"members {step.text}"), step.members
    for overlap in report.overlap if len(report.trusted_streams) > 1 else ():
        yield _Place("overlap", measure=f"cases in {' + '.join(overlap.streams)}"), overlap.cases
