"""The internal bulletin: a run with nothing withheld."""

from collections import Counter
from collections.abc import Iterable
from itertools import compress

from surveil.analysis.model import Analysis, Change, EarlierAnchor, Part, Run
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable
from surveil.imports import Import
from surveil.reporting.bulletin import (
    Anchor,
    Bulletin,
    Check,
    Estimate,
    ImportEntry,
    Overlap,
    PreviousRun,
    Row,
    Snapshot,
    StreamRow,
)
from surveil.tabulation.model import AnchorBasis, StreamCounts

DEFAULT_TITLE = "Case surveillance report"

# The checks that every report mentions, and what to say when they raise no caution.
_ALL_CLEAR = {
    "discordant": ("Discordant members", "The anchor overturned no member whom a stream flags."),
    "nonresponse": ("Non-response", "Every sampled member has a result."),
    "unmatched": ("Unmatched records", "No record has an identifier that is off the roster."),
    "independence": (
        "Independence",
        "The anchor holds about as many flagged members as a random sample should.",
    ),
    "sparse-strata": ("Sparse strata", "No stratum has too few sampled members to rely on."),
}


def internal_bulletin(run: Run, title: str | None = None) -> Bulletin:
    analysis, linkage = run.analysis, run.analysis.linkage
    basis, cells = linkage.basis, linkage.cells
    return Bulletin(
        title=title or DEFAULT_TITLE,
        audience="internal",
        run=run.id,
        created_at=run.created_at,
        user=run.user,
        cohort=basis.cohort,
        cohort_size=cells.size,
        as_of=basis.as_of,
        anchor=_anchor(basis.anchor) if basis.anchor else None,
        level=analysis.level,
        recorded=cells.recorded,
        cells=cells,
        results=tuple(map(_estimate, analysis.results)),
        anchor_alone=_estimate(analysis.anchor_alone) if analysis.anchor_alone else None,
        precision_gain=_precision_gain(analysis),
        previous=_previous(run.change) if run.change else None,
        every=run.every,
        timeline=tuple(
            Snapshot(
                anchor=basis.anchor.name if basis.anchor else "",
                as_of=point.date,
                recorded=point.recorded,
                result=_estimate(point.result) if point.result else None,
                cells=point.cells,
            )
            for point in run.timeline
        ),
        earlier_anchors=tuple(map(_earlier, run.earlier_anchors)),
        strata=tuple(map(_row, analysis.strata)),
        by=basis.by,
        groups=tuple(map(_row, analysis.groups)),
        streams=tuple(_stream(counts, run) for counts in linkage.streams),
        overlap=_overlap(linkage.table),
        checks=_checks(analysis),
        nonresponse_bounds=analysis.checks.nonresponse_bounds,
        independence_p=analysis.checks.independence_p,
        imports=_entries(run.imports),
        plugins=run.plugins,
        options=analysis.options,
        versions=run.versions,
    )


def _estimate(result: Result) -> Estimate:
    return Estimate(**vars(result))


def _precision_gain(analysis: Analysis) -> float | None:
    both = analysis.headline.interval
    alone = analysis.anchor_alone.interval if analysis.anchor_alone else None
    if not both or not alone or alone[0] == alone[1]:
        return None
    return round(1 - (both[1] - both[0]) / (alone[1] - alone[0]), 2)


def _anchor(basis: AnchorBasis) -> Anchor:
    return Anchor(name=basis.name, through=basis.through, strata=basis.strata, seed=basis.seed)


def _entries(imports: Iterable[Import]) -> tuple[ImportEntry, ...]:
    return tuple(
        ImportEntry(
            id=entry.id,
            kind=entry.kind,
            name=entry.name,
            created_at=entry.created_at,
            file_name=entry.file_name,
            sha256=entry.sha256,
            user=entry.user,
            rows=entry.counts.rows,
        )
        for entry in imports
    )


def _previous(change: Change) -> PreviousRun:
    return PreviousRun(
        run=change.run,
        created_at=change.created_at,
        figures=Snapshot(
            anchor=change.anchor,
            as_of=change.as_of,
            recorded=change.cells.recorded,
            result=_estimate(change.result),
            cells=change.cells,
        ),
        added=_entries(change.added),
        removed=_entries(change.removed),
        links_changed=change.links_changed,
    )


def _earlier(earlier: EarlierAnchor) -> Snapshot:
    basis, cells = earlier.linkage.basis, earlier.linkage.cells
    return Snapshot(
        anchor=basis.anchor.name if basis.anchor else "",
        as_of=basis.as_of,
        recorded=cells.recorded,
        result=_estimate(earlier.result),
        cells=cells,
    )


def _row(part: Part) -> Row:
    return Row(
        label=part.label,
        members=part.cells.size,
        recorded=part.cells.recorded,
        result=_estimate(part.result),
        cells=part.cells,
    )


def _stream(counts: StreamCounts, run: Run) -> StreamRow:
    headline = run.analysis.headline
    # A headline has no completeness if it doubts the flags, or is below the recorded cases.
    estimate = headline.estimate if headline.completeness else None
    times = (i.created_at for i in run.imports if (i.kind, i.name) == ("stream", counts.name))
    return StreamRow(
        name=counts.name,
        cases=counts.cases,
        only=counts.only,
        completeness=counts.cases / estimate if estimate else None,
        latest_import=max(times, default=None),
    )


def _overlap(table: CaptureTable) -> tuple[Overlap, ...]:
    """Recorded cases by the streams that flag them, commonest first."""
    cases: Counter[tuple[str, ...]] = Counter()
    for stratum in table.strata:
        for history in stratum.histories:
            if history.members and any(history.flagged_by) and history.anchor != "negative":
                cases[tuple(compress(table.streams, history.flagged_by))] += history.members
    ranked = sorted(cases.items(), key=lambda item: (-item[1], item[0]))
    return tuple(Overlap(streams=streams, cases=count) for streams, count in ranked)


def _checks(analysis: Analysis) -> tuple[Check, ...]:
    """The cautions, serious ones first, then the checks that raised none."""
    checks = [
        Check(
            code=caution.code,
            title=caution.title,
            status="serious" if caution.serious else "caution",
            advice=caution.advice,
            finding=caution.finding,
        )
        for caution in sorted(analysis.cautions, key=lambda caution: not caution.serious)
    ]
    raised = {check.code for check in checks}
    for code, (title, advice) in _ALL_CLEAR.items():
        if code in raised:
            continue
        if code == "independence" and analysis.checks.independence_p is None:
            advice = "It needs flagged and unflagged members, and an anchor that is not everyone."
            checks.append(Check(code=code, title=title, status="not-run", advice=advice))
        else:
            checks.append(Check(code=code, title=title, status="clear", advice=advice))
    return tuple(checks)
