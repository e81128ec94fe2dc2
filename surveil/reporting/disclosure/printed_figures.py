"""A bulletin's figures as one flat mapping, so that two bulletins can be compared.

A group with 34 recorded cases gives `{FigureKey("groups", "Lakeview", "cases"): 34}`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from surveil.analysis.model import Run
from surveil.reporting.bulletin import Bulletin, ReportedResult, Row, Snapshot
from surveil.reporting.disclosure.timeline import dates_at_month_ends
from surveil.reporting.internal_bulletin import internal_bulletin


class FigureKey(NamedTuple):
    """The kind of figure, the date or row that it is for, and what it counts."""

    code: str
    label: str = ""
    measure: str = "cases"


def unprotected_bulletin(run: Run) -> Bulletin:
    """Return every figure, under the dates that a public report would give it."""
    full = internal_bulletin(run)
    return replace(full, timeline=tuple(dates_at_month_ends(full.timeline, full.as_of, run.day)))


def printed_figures(report: Bulletin) -> dict[FigureKey, float]:
    """Return every count and estimate that a bulletin prints."""
    return {key: value for key, value in _figures(report) if value is not None}


_Found = Iterator[tuple[FigureKey, float | None]]


def _figures(report: Bulletin) -> _Found:
    def estimate(code: str, label: str, result: ReportedResult | None) -> _Found:
        yield FigureKey(code, label, "estimate"), result.estimate if result else None

    def counts(code: str, label: str, of: Snapshot | Row, signalled_code: str) -> _Found:
        yield FigureKey(code, label), of.recorded
        if report.signal_streams:
            yield FigureKey(signalled_code, label, "signalled members"), of.signalled
        if isinstance(of, Row) or of.members != report.cohort_size:
            members_code = "dated-members" if code == "dates" else code
            yield FigureKey(members_code, label, "members"), of.members

    yield FigureKey("members", measure="members"), report.cohort_size
    yield FigureKey("recorded"), report.recorded
    yield FigureKey("signalled", measure="signalled members"), report.signalled
    yield from estimate("headline", "", report.headline)
    if report.after_loss and not report.headline.reason:
        yield FigureKey("after-loss"), report.after_loss.value
    for result in report.results[1:]:
        yield from estimate("estimators", result.estimator, result)
    for one in report.left_out:
        yield FigureKey("left-out", measure=f"members left out ({one.reason})"), one.members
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
        for new in filter(None, (point.new, point.year)):
            period = f"{new.since} to {point.as_of}"
            yield from estimate("new-cases", period, new.result)
            yield FigureKey("first-flagged", period, "members first flagged"), new.first_flagged
    for share in report.follow_up:
        yield FigureKey("follow-up", share.within), share.recorded
        yield from estimate("follow-up", share.within, share.result)
    for code, rows in (("strata", report.strata), ("groups", report.groups)):
        for row in rows:
            yield from counts(code, row.label, row, "row-signalled")
            yield from estimate("row-estimates", row.label, row.result)
            yield FigureKey("row-risks", row.label, "share"), row.risk.value if row.risk else None
    for stream in report.streams:
        if stream.signal:
            yield FigureKey("streams", stream.name, "flagged members"), stream.flagged
        else:
            yield FigureKey("streams", stream.name), stream.cases
            yield FigureKey("streams", stream.name, "sole cases"), stream.only
            yield FigureKey("stream-completeness", stream.name, "share"), stream.completeness
        value = stream.predictive_value.value if stream.predictive_value else None
        yield FigureKey("predictive-values", stream.name, "share"), value
        for step in stream.steps:
            yield FigureKey("steps", stream.name, f"members {step.text}"), step.members
    for overlap in report.overlap if len(report.trusted_streams) > 1 else ():
        yield FigureKey("overlap", measure=f"cases in {' + '.join(overlap.streams)}"), overlap.cases
