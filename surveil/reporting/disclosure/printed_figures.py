"""Each figure of a bulletin under a name for its place, so that two can be set side by side."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from surveil.analysis.model import Run
from surveil.reporting.bulletin import Bulletin, ReportedResult, Row, Snapshot
from surveil.reporting.disclosure.timeline import without_last_event
from surveil.reporting.internal_bulletin import internal_bulletin


class Place(NamedTuple):
    """The kind of figure, the date or row that it is for, and what it counts."""

    code: str
    label: str = ""
    measure: str = "cases"


def unprotected(run: Run) -> Bulletin:
    """Every figure, under the dates that a public report would give it."""
    full = internal_bulletin(run)
    return replace(full, timeline=tuple(without_last_event(full.timeline, full.as_of, run.day)))


def printed_figures(report: Bulletin) -> dict[Place, float]:
    """Every count and estimate that a bulletin prints."""
    return {place: value for place, value in _places(report) if value is not None}


_Found = Iterator[tuple[Place, float | None]]


def _places(report: Bulletin) -> _Found:
    def estimate(code: str, label: str, result: ReportedResult | None) -> _Found:
        yield Place(code, label, "estimate"), result.estimate if result else None

    def counts(code: str, label: str, of: Snapshot | Row, signalled_code: str) -> _Found:
        yield Place(code, label), of.recorded
        if report.signal_streams:
            yield Place(signalled_code, label, "signalled members"), of.signalled
        if isinstance(of, Row):
            yield Place(code, label, "members"), of.members

    yield Place("members", measure="members"), report.cohort_size
    yield Place("recorded"), report.recorded
    yield Place("signalled", measure="signalled members"), report.signalled
    yield from estimate("headline", "", report.headline)
    for result in report.results[1:]:
        yield from estimate("estimators", result.estimator, result)
    for one in report.left_out:
        yield Place("left-out", measure=f"members left out ({one.reason})"), one.members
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
        yield Place("follow-up", share.within), share.recorded
        yield from estimate("follow-up", share.within, share.result)
    for code, rows in (("strata", report.strata), ("groups", report.groups)):
        for row in rows:
            yield from counts(code, row.label, row, "row-signalled")
            yield from estimate("row-estimates", row.label, row.result)
    for stream in report.streams:
        if stream.signal:
            yield Place("streams", stream.name, "flagged members"), stream.flagged
        else:
            yield Place("streams", stream.name), stream.cases
            yield Place("streams", stream.name, "sole cases"), stream.only
        value = stream.predictive_value.value if stream.predictive_value else None
        yield Place("predictive-values", stream.name, "share"), value
        for step in stream.steps:
            yield Place("steps", stream.name, f"members {step.text}"), step.members
    for overlap in report.overlap if len(report.trusted_streams) > 1 else ():
        yield Place("overlap", measure=f"cases in {' + '.join(overlap.streams)}"), overlap.cases
