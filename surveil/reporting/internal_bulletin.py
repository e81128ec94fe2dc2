"""The internal bulletin: a run with nothing withheld."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime

from surveil.analysis.model import (
    EDITION,
    Analysis,
    Change,
    Combination,
    EarlierAnchor,
    FollowUp,
    NewCases,
    Part,
    Point,
    Run,
)
from surveil.cautions import CATALOGUE, type_of
from surveil.estimation.result import Result
from surveil.estimation.table import Cells
from surveil.model.imports import Import
from surveil.model.rules import Rule
from surveil.reporting.bulletin import (
    AccuracyEntry,
    AnchorEntry,
    Bulletin,
    CasesAfterLoss,
    Check,
    Excluded,
    ImportEntry,
    PeriodCases,
    PreviousRun,
    Question,
    ReportedResult,
    Row,
    Snapshot,
    StepRow,
    StreamEntry,
    YearShare,
)
from surveil.reporting.wording import readable
from surveil.tabulation.duration import parse_duration
from surveil.tabulation.model import (
    SEPARATOR,
    AnchorBasis,
    Basis,
    LeftOut,
    Linkage,
    StreamCounts,
    word_left_out,
    word_members,
)

DEFAULT_TITLE = "Case surveillance report"
NOT_ONLY_THESE = "This concerns records from any part of the cohort."
NOT_RUN = "The number of flagged members in the anchor was not left to chance."


def internal_bulletin(run: Run | Analysis, title: str | None = None) -> Bulletin:
    """Describe a run. An analysis that is not stored is run 0, with no history or imports."""
    if isinstance(run, Analysis):
        now = datetime.now(UTC)
        run = Run(id=0, created_at=now, user="", analysis=run, every="year", edition=EDITION)
    analysis, linkage = run.analysis, run.analysis.linkage
    basis, cells, lost = linkage.basis, linkage.cells, analysis.after_loss
    in_words = _with_readable_columns(basis)
    return Bulletin(
        title=title or (f"Surveillance of {basis.outcome}" if basis.outcome else DEFAULT_TITLE),
        audience="internal",
        run=run.id,
        created_at=run.created_at,
        user=run.user,
        cohort=basis.cohort,
        outcome=basis.outcome,
        question=Question(
            sentence=in_words.question,
            members=word_members(in_words),
            since=basis.since,
            within=basis.within.words if basis.within else None,
            where=basis.where,
            compare_with=analysis.reference_group,
            latest_roster=basis.latest_roster is not None,
            standardise=basis.standardise,
        ),
        cohort_size=cells.size,
        left_out=tuple(_left_out(linkage)),
        as_of=basis.as_of,
        anchor=_anchor(basis.anchor) if basis.anchor else None,
        level=analysis.level,
        recorded=cells.recorded,
        signalled=cells.signalled,
        cells=cells,
        results=tuple(map(_estimate, analysis.results)),
        after_loss=CasesAfterLoss(members=lost.members, value=lost.value) if lost else None,
        anchor_alone=_estimate(analysis.anchor_alone) if analysis.anchor_alone else None,
        precision_gain=analysis.precision_gain,
        review_accuracy=tuple(
            AccuracyEntry(
                sensitivity=one.sensitivity,
                specificity=one.specificity,
                given=one.given,
                result=_estimate(one.result),
            )
            for one in analysis.review_accuracy
        ),
        whole_cohort=_whole_cohort(analysis.whole_cohort) if analysis.whole_cohort else None,
        previous=_previous(run.change, run) if run.change else None,
        every=run.every,
        timeline=tuple(_point(p, basis.anchor.name if basis.anchor else "") for p in run.timeline),
        earlier_anchors=tuple(map(_earlier, run.earlier_anchors)),
        follow_up=tuple(map(_year_share, analysis.follow_up)),
        strata=tuple(map(_row, analysis.strata)),
        merged_strata=analysis.checks.merged_strata,
        by=basis.by,
        groups=tuple(map(_row, analysis.groups)),
        streams=tuple(_stream(counts, run) for counts in linkage.streams),
        overlap=tuple(
            Combination(streams=streams, cases=cases)
            for streams, cases in linkage.table.cases_by_streams.items()
        ),
        checks=_checks(analysis),
        nonresponse_bounds=analysis.checks.nonresponse_bounds,
        independence_p=analysis.checks.independence_p,
        allow_dependent=analysis.allow_dependent,
        imports=_entries(run.imports, run),
        plugins=run.plugins,
        options=analysis.options,
        versions=run.versions,
    )


def _with_readable_columns(basis: Basis) -> Basis:
    return replace(
        basis,
        by=SEPARATOR.join(map(readable, basis.by_columns)),
        where={readable(column): values for column, values in basis.where.items()},
        standardise=tuple(map(readable, basis.standardise)),
    )


def _left_out(linkage: Linkage) -> Iterator[Excluded]:
    # One hospital's report must not say how many members the others have.
    for code, members in vars(replace(linkage.left_out, not_chosen=0)).items():
        for reason in word_left_out(linkage.basis, LeftOut(**{code: members})):
            yield Excluded(code=code, reason=reason, members=members)


def _estimate(result: Result) -> ReportedResult:
    reason = " ".join(result.notes) or "The estimator gave no reason."
    return ReportedResult(**vars(result), reason=reason if result.estimate is None else None)


def _anchor(basis: AnchorBasis) -> AnchorEntry:
    return AnchorEntry(
        name=basis.name, through=basis.through, strata=basis.stratum_columns, seed=basis.seed
    )


def _entries(imports: Iterable[Import], run: Run) -> tuple[ImportEntry, ...]:
    basis = run.analysis.linkage.basis
    earlier_only = {source.id for source in run.imports} - set(basis.imports)
    # A file may be one hospital's own, so another's report must not give its name or size.
    return tuple(
        ImportEntry(
            id=entry.id,
            kind=entry.kind,
            name=entry.name,
            created_at=entry.created_at,
            file_name=None if basis.where else entry.file_name,
            sha256=entry.sha256,
            user=entry.user,
            rows=None if basis.where else entry.counts.rows,
            earlier_anchor_only=entry.id in earlier_only,
        )
        for entry in imports
    )


def _previous(change: Change, run: Run) -> PreviousRun:
    used = {source.id for source in run.imports}
    return PreviousRun(
        run=change.run,
        created_at=change.created_at,
        figures=_snapshot(change.anchor, change.as_of, change.cells, change.result),
        added=_entries(change.added, run),
        # Release 1.0 listed an earlier anchor's imports as removed, though the report uses them.
        removed=_entries((source for source in change.removed if source.id not in used), run),
        links_changed=change.links_changed,
        rules_changed=change.rules_changed,
        difference=change.difference,
        meaning=change.meaning,
    )


def _point(point: Point, anchor: str) -> Snapshot:
    return Snapshot(
        anchor=anchor,
        as_of=point.date,
        members=point.cells.size if point.cells else None,
        recorded=point.recorded,
        signalled=point.cells.signalled if point.cells else None,
        result=_estimate(point.result) if point.result else None,
        cells=point.cells,
        new=_period(point.new) if point.new else None,
        year=_period(point.year) if point.year else None,
    )


def _period(new: NewCases) -> PeriodCases:
    return PeriodCases(
        since=new.since,
        result=_estimate(new.result),
        cells=new.cells,
        first_flagged=new.cells.signalled,
    )


def _year_share(year: FollowUp) -> YearShare:
    return YearShare(
        within=parse_duration(year.within).words,
        years=year.years,
        recorded=year.cells.recorded,
        result=_estimate(year.result),
        cells=year.cells,
    )


def _earlier(earlier: EarlierAnchor) -> Snapshot:
    basis, cells = earlier.linkage.basis, earlier.linkage.cells
    return _snapshot(basis.anchor.name if basis.anchor else "", basis.as_of, cells, earlier.result)


def _snapshot(anchor: str, as_of: date | None, cells: Cells, result: Result) -> Snapshot:
    return Snapshot(
        anchor=anchor,
        as_of=as_of,
        members=cells.size,
        recorded=cells.recorded,
        signalled=cells.signalled,
        result=_estimate(result),
        cells=cells,
    )


def _row(part: Part) -> Row:
    return Row(
        label=part.label,
        members=part.cells.size,
        recorded=part.cells.recorded,
        signalled=part.cells.signalled,
        result=_estimate(part.result),
        cells=part.cells,
        difference=part.difference,
        ratio=part.ratio,
        risk=part.risk,
        risk_difference=part.risk_difference,
        risk_ratio=part.risk_ratio,
        risk_note=part.risk_note,
    )


def _whole_cohort(part: Part) -> Row:
    """Return the cohort's row without its notes, which may name other hospitals' strata."""
    notes = ("The anchor gives too little to go on.",) if part.result.estimate is None else ()
    return _row(replace(part, result=replace(part.result, notes=notes)))


def _stream(counts: StreamCounts, run: Run) -> StreamEntry:
    basis, name = run.analysis.linkage.basis, counts.name
    stream = next((one for one in basis.streams if one.name == name), None)
    rule = stream.rule if stream else Rule()
    found = next((one for one in run.analysis.confirmations if one.stream == name), None)
    completeness = run.analysis.stream_completeness.get(name)
    flags_counted = run.edition > 1
    times = (i.created_at for i in run.imports if (i.kind, i.name) == ("stream", name))
    return StreamEntry(
        name=name,
        cases=counts.cases,
        only=counts.only,
        completeness=completeness.value if completeness else None,
        completeness_interval=completeness.interval if completeness else None,
        latest_import=max(times, default=None),
        signal=counts.signal,
        flagged=counts.flagged if flags_counted else None,
        reviewed=counts.reviewed if flags_counted else None,
        confirmed=counts.confirmed if flags_counted else None,
        predictive_value=found.share if found else None,
        sensitivity=found.sensitivity if found else None,
        specificity=found.specificity if found else None,
        npv=found.npv if found else None,
        dates_agree=found.dates_agree if found else None,
        at_fault=bool(found and found.at_fault),
        rule=None if rule == Rule() else replace(rule, signal=counts.signal).sentence,
        steps=tuple(
            StepRow(text=step.text, members=step.members)
            for step in counts.steps
            if rule.needs_dates
        ),
    )


def _checks(analysis: Analysis) -> tuple[Check, ...]:
    """List the warnings, serious ones first, then the checks that raised none."""
    of_some_members = bool(analysis.linkage.basis.where)
    checks = [
        Check(
            code=caution.code,
            title=caution.title,
            status="serious" if caution.serious else "caution",
            meaning=type_of(caution.code).meaning,
            advice=caution.advice,
            finding=NOT_ONLY_THESE
            if of_some_members and type_of(caution.code).counts_whole_cohort
            else caution.finding,
        )
        for caution in sorted(analysis.cautions, key=lambda caution: not caution.serious)
    ]
    raised = {code for check in checks for code in (check.code, type_of(check.code).stands_for)}
    streams = analysis.linkage.streams
    if streams and all(stream.signal for stream in streams):
        raised.add("discordant")
    all_clear = {entry.all_clear: code for code, entry in CATALOGUE.items() if entry.all_clear}
    for (_, title, words), code in sorted(all_clear.items()):
        if code in raised:
            continue
        check = Check(code=code, title=title, status="clear", meaning=words, advice=words)
        if code == "independence" and analysis.checks.independence_p is None:
            check = replace(check, status="not-run", meaning=NOT_RUN, advice=NOT_RUN)
        checks.append(check)
    return tuple(checks)
