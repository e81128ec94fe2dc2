"""The public bulletin. Each part is built afresh, so what is not named here is not published."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from surveil.analysis.comparing import difference
from surveil.analysis.derived import precision_gain
from surveil.analysis.model import Run
from surveil.cautions import type_of
from surveil.estimation.result import Figure, PluginInfo, Result
from surveil.reporting.bulletin import (
    AccuracyEntry,
    AnchorEntry,
    Bulletin,
    Check,
    Excluded,
    ImportEntry,
    PreviousRun,
    ReportedResult,
)
from surveil.reporting.disclosure.groups import Cover, public_rows, whole_cohort_row
from surveil.reporting.disclosure.rules import (
    DisclosureRule,
    disclosure_rule,
    plain_counts,
    signal_counts,
)
from surveil.reporting.disclosure.streams import public_streams
from surveil.reporting.disclosure.timeline import TimeFigures, without_last_event
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.style import ReportStyle


def public_bulletin(run: Run, style: ReportStyle, in_set: Cover | None = None) -> Bulletin:
    """`in_set` is what it must withhold besides, as one of a set of reports that add up."""
    rule, full = disclosure_rule(run, style), internal_bulletin(run, style.title)
    analysis, anchor, in_set = run.analysis, full.anchor, in_set or Cover()
    table, whole = analysis.linkage.table, analysis.whole_cohort
    cells = table.cells
    withheld = in_set.counts or rule.small(*plain_counts(cells))
    cover = Cover(
        counts=withheld,
        signalled=withheld or in_set.signalled or rule.small(*signal_counts(cells)),
        estimate=withheld or in_set.estimate,
    )

    def estimate(result: Result, *, is_headline: bool = False) -> ReportedResult:
        # One total cannot be solved for its strata's cells, but each further one is an equation.
        safe = rule.allows_in_every_stratum(result.estimator, table) or (
            is_headline and rule.allows(result.estimator, cells)
        )
        return rule.estimate(result, cells, safe=safe and not cover.estimate)

    headline = estimate(full.headline, is_headline=True)
    alone = full.anchor_alone and estimate(full.anchor_alone)
    gain = precision_gain(headline, alone) if rule.rounds else full.precision_gain

    # In order of priority, since each figure that is published can rule out later ones.
    times = TimeFigures(rule, anchor.name if anchor else "", cells, cover)
    follow_up = tuple(map(times.year_share, full.follow_up))
    previous = full.previous and _previous(full.previous, times, rule, headline)
    earlier_anchors = tuple(map(times.publish, full.earlier_anchors))
    timeline = times.timeline(without_last_event(full.timeline, full.as_of, run.day))

    strata = () if why_no_strata(run, rule) else analysis.strata
    parts = () if withheld else analysis.groups or strata
    rows = public_rows(parts, rule, headline, analysis.reference_group)
    if cover.signalled and cells.signalled:
        rows = tuple(replace(row, signalled=None) for row in rows)
    streams, overlap = public_streams(full, cells, rule, headline, cover)
    return Bulletin(
        title=full.title,
        audience="public",
        suppress_below=style.suppress_below,
        round_to=style.round_to,
        run=full.run,
        created_at=full.created_at,
        cohort=full.cohort,
        outcome=full.outcome,
        question=full.question,
        cohort_size=None if in_set.counts or rule.small(cells.size) else rule.count(cells.size),
        left_out=tuple(_left_out(full.left_out, rule)),
        as_of=full.as_of,
        anchor=anchor
        and AnchorEntry(name=anchor.name, through=anchor.through, strata=anchor.strata),
        level=full.level,
        recorded=None if withheld else rule.count(cells.recorded),
        signalled=None if cover.signalled and full.signal_streams else rule.count(cells.signalled),
        results=(headline, *map(estimate, full.results[1:])),
        anchor_alone=alone,
        precision_gain=gain if alone and alone.cases and headline.cases else None,
        review_accuracy=_review_accuracy(full.review_accuracy, estimate),
        whole_cohort=whole_cohort_row(whole, cells, rule) if whole else None,
        previous=previous,
        every=full.every,
        timeline=timeline,
        earlier_anchors=earlier_anchors,
        follow_up=follow_up,
        strata=() if analysis.groups else rows,
        by=full.by,
        groups=rows if analysis.groups else (),
        streams=streams,
        overlap=overlap,
        checks=tuple(_checks(full.checks, headline)),
        allow_dependent=full.allow_dependent,
        imports=_entries(full.imports),
        plugins=tuple(map(_plugin, full.plugins)),
        versions=full.versions,
    )


def _review_accuracy(
    grid: Iterable[AccuracyEntry], estimate: Callable[[Result], ReportedResult]
) -> tuple[AccuracyEntry, ...]:
    """Any of its counts gives the others, so it is published whole or not at all."""
    entries = tuple(replace(entry, result=estimate(entry.result)) for entry in grid)
    return () if any(entry.result.withheld for entry in entries) else entries


def why_no_strata(run: Run, rule: DisclosureRule) -> str | None:
    """The reason to withhold all the strata, whatever their counts."""
    anchor = run.analysis.linkage.basis.anchor
    if run.analysis.groups:
        return "they could be subtracted from the groups"
    if anchor and anchor.signal_strata and not rule.rounds:
        return "those signalled at the draw could be subtracted from the signalled members"
    return None


def _checks(checks: Iterable[Check], headline: ReportedResult) -> Iterator[Check]:
    for check in checks:
        code, title, words = check.code, check.title, check.meaning
        if not headline.cases and type_of(code).needs_estimate:
            continue
        if headline.withheld:
            title = type_of(code).title_if_withheld or title
        yield Check(code=code, title=title, status=check.status, meaning=words, advice=words)


def _left_out(reasons: Iterable[Excluded], rule: DisclosureRule) -> list[Excluded]:
    counts = {one.reason: one.members or 0 for one in reasons}
    # The cohort's size may be known, so one withheld reason would follow from the others.
    hidden = rule.small(*counts.values())
    return [
        Excluded(reason=reason, members=None if hidden else rule.count(members))
        for reason, members in counts.items()
    ]


def _previous(
    previous: PreviousRun, times: TimeFigures, rule: DisclosureRule, headline: ReportedResult
) -> PreviousRun:
    figures, change = times.publish(previous.figures), None
    now, before = headline.cases, figures.result and figures.result.cases
    if now and before and previous.difference:
        change = rule.cases(difference(now, before) if rule.rounds else previous.difference)
    # Its meaning says whether the exact interval includes zero, as the printed one must too.
    sound = bool(now and before) and _includes_zero(change) == _includes_zero(previous.difference)
    return PreviousRun(
        run=previous.run,
        created_at=previous.created_at,
        figures=figures,
        added=_entries(previous.added),
        removed=_entries(previous.removed),
        links_changed=previous.links_changed,
        rules_changed=previous.rules_changed,
        difference=change if sound else None,
        meaning=previous.meaning if sound else "",
    )


def _includes_zero(change: Figure | None) -> bool:
    return bool(change and change.interval and change.interval[0] <= 0 <= change.interval[1])


def _entries(imports: Iterable[ImportEntry]) -> tuple[ImportEntry, ...]:
    # No hash either: that of a very short file could be matched by guessing its content.
    return tuple(
        ImportEntry(
            id=entry.id,
            kind=entry.kind,
            name=entry.name,
            created_at=entry.created_at,
            earlier_anchor_only=entry.earlier_anchor_only,
        )
        for entry in imports
    )


def _plugin(info: PluginInfo) -> PluginInfo:
    """Another author's words are left out, since nothing says what they hold."""
    words = (info.description, info.citation) if info.built_in else ("", "")
    return PluginInfo(info.name, info.distribution, info.version, *words)
