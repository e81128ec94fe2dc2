"""The public bulletin: an allow-list. A figure that is not named here is not published.

To publish a new count, add `name=None if rule.small(n) else rule.count(n)` to `public_bulletin`,
and check what subtracting it from the other figures reveals. Its field of `Bulletin` needs an
empty default, so that until then public reports leave it out.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from surveil.analysis.derived import precision_gain
from surveil.analysis.model import Run
from surveil.cautions import type_of
from surveil.estimation.comparing import difference
from surveil.estimation.result import THREE_POOL, Figure, PluginInfo, Result
from surveil.estimation.table import CaptureTable, Cells
from surveil.model.frame import ENTRY_COLUMN
from surveil.reporting.bulletin import (
    AnchorEntry,
    Bulletin,
    CasesAfterLoss,
    Check,
    Excluded,
    ImportEntry,
    PreviousRun,
    ReportedResult,
    Row,
)
from surveil.reporting.disclosure.groups import Hidden, public_rows, whole_cohort_row
from surveil.reporting.disclosure.join_order import earliest_members
from surveil.reporting.disclosure.rules import (
    DisclosureRule,
    disclosure_rule,
    plain_counts,
    signal_counts,
)
from surveil.reporting.disclosure.streams import public_streams
from surveil.reporting.disclosure.timeline import TimeFigures, dates_at_month_ends
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import nearest
from surveil.tabulation.model import Linkage

# Without signals, these two give the same figure.
_CHECK_FLAGS = (THREE_POOL, "ppv-adjusted")


def public_bulletin(run: Run, style: ReportStyle, in_set: Hidden | None = None) -> Bulletin:
    """Build a public report.

    For a report of a set, `in_set` says which of its totals are withheld to protect the others.
    It has no other figures, since they could be subtracted from the whole cohort's report.
    """
    totals_only = in_set is not None
    if totals_only:
        run = _without_details(run)
    rule, full = disclosure_rule(run, style), internal_bulletin(run, style.title)
    table, whole, anchor = run.analysis.linkage.table, run.analysis.whole_cohort, full.anchor
    cells, in_set = table.cells, in_set or Hidden()
    hidden = _hidden_totals(cells, rule, in_set)

    headline = _estimate(run, rule, hidden, full.headline, is_headline=True)
    estimate = partial(_estimate, run, rule, hidden)
    alone = full.anchor_alone and estimate(full.anchor_alone)
    accuracy = tuple(replace(one, result=estimate(one.result)) for one in full.review_accuracy)

    # In order of priority, since each figure that is published can rule out later ones.
    left_out = tuple(_left_out(full.left_out, rule, withhold=totals_only))
    times = TimeFigures(rule, full, hidden, left_out)
    for earliest, estimated in earliest_members(run, rule):
        times.keep_apart_from(earliest, estimated=estimated and bool(headline.cases))
    follow_up = tuple(map(times.year_share, full.follow_up))
    previous = full.previous and _previous(full.previous, times, rule, headline)
    earlier_anchors = tuple(map(times.publish, full.earlier_anchors))
    timeline = times.timeline(dates_at_month_ends(full.timeline, full.as_of, run.day))

    rows = _rows(run, rule, headline, hidden, times)
    in_streams = Hidden(counts=True, signalled=True) if totals_only else hidden
    streams, overlap = public_streams(full, cells, rule, headline, in_streams)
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
        left_out=left_out,
        as_of=full.as_of,
        anchor=anchor
        and AnchorEntry(name=anchor.name, through=anchor.through, strata=anchor.strata),
        level=full.level,
        recorded=None if hidden.counts else rule.count(cells.recorded),
        signalled=None if hidden.signalled and full.signal_streams else rule.count(cells.signalled),
        results=(headline, *map(estimate, full.results[1:])),
        after_loss=_after_loss(table, rule, withhold=totals_only or not headline.cases),
        anchor_alone=alone,
        precision_gain=_precision_gain(full, headline, alone, rule),
        # Any one of its estimates gives the others, so all are published or none.
        review_accuracy=() if any(one.result.withheld for one in accuracy) else accuracy,
        whole_cohort=whole_cohort_row(whole, cells, rule) if whole else None,
        previous=previous,
        every=full.every,
        timeline=timeline,
        earlier_anchors=earlier_anchors,
        follow_up=follow_up,
        strata=() if full.groups else rows,
        by=full.by,
        groups=rows if full.groups else (),
        streams=streams,
        overlap=overlap,
        checks=tuple(_checks(full.checks, headline)),
        allow_dependent=full.allow_dependent,
        imports=_entries(full.imports),
        plugins=tuple(map(_plugin, full.plugins)),
        versions=full.versions,
    )


def _without_details(run: Run) -> Run:
    analysis = replace(
        run.analysis,
        results=run.analysis.results[:1],
        strata=(),
        groups=(),
        anchor_alone=None,
        follow_up=(),
        review_accuracy=(),
    )
    return replace(run, analysis=analysis, timeline=(), earlier_anchors=(), change=None)


def _hidden_totals(cells: Cells, rule: DisclosureRule, in_set: Hidden) -> Hidden:
    counts = in_set.counts or rule.small(*plain_counts(cells))
    signalled = in_set.signalled or rule.small(*signal_counts(cells))
    return Hidden(counts, signalled=counts or signalled, estimate=counts or in_set.estimate)


def _estimate(
    run: Run, rule: DisclosureRule, hidden: Hidden, result: Result, is_headline: bool = False
) -> ReportedResult:
    table, name = run.analysis.linkage.table, result.estimator
    # One total cannot be solved for its strata's cells, but each further one adds an equation.
    if is_headline:
        safe = rule.allows(name, table.cells) or rule.allows_in_every_stratum(name, table)
    else:
        safe = not shows_false_flags(run, name) and rule.allows_in_every_stratum(name, table)
    return rule.estimate(result, table.cells, safe=safe and not hidden.estimate)


def shows_false_flags(run: Run, estimator: str) -> bool:
    """Whether this estimator's figure, beside the headline, would measure the false flags.

    The gap between a figure that trusts flags and one that checks them stands for the flags that
    the anchor overturned, which are usually few.
    """
    analysis = run.analysis
    matters = analysis.headline.estimator in _CHECK_FLAGS or any(
        caution.code == "false-flags" for caution in analysis.cautions
    )
    ignores_flags = analysis.anchor_alone and estimator == analysis.anchor_alone.estimator
    return estimator in _CHECK_FLAGS or (matters and not ignores_flags)


def _after_loss(
    table: CaptureTable, rule: DisclosureRule, *, withhold: bool
) -> CasesAfterLoss | None:
    """Return the cases after a loss, but never the number of lost members."""
    if (losses := table.losses) is None:
        return None
    # With no missed case in the sample, or every chart reviewed, the rest of the estimate is known.
    # Subtracting would then show how many lost members a stream flagged later.
    solvable = 0 if table.cells.n6 and table.cells.n37 else losses.flagged_later
    unsafe = rule.small(losses.members, nearest(losses.cases)) or rule.small_difference(solvable)
    printed = None if unsafe or withhold else rule.cases(Figure(losses.cases))
    return CasesAfterLoss(value=printed.value if printed else None)


def _precision_gain(
    full: Bulletin, headline: ReportedResult, alone: ReportedResult | None, rule: DisclosureRule
) -> float | None:
    if full.precision_gain is None or not (alone and alone.cases and headline.cases):
        return None
    return precision_gain(headline, alone) if rule.rounds else full.precision_gain


def _rows(
    run: Run, rule: DisclosureRule, headline: ReportedResult, hidden: Hidden, times: TimeFigures
) -> tuple[Row, ...]:
    """Return the groups, or else the strata. Both together could be subtracted."""
    analysis = run.analysis
    strata = () if why_no_strata(run, rule) else analysis.strata
    by_time = times.hides_in(
        _before_entries(analysis.linkage) if strata else (), headline.estimator
    )
    parts = () if hidden.counts or by_time.counts else analysis.groups or strata
    if by_time.estimate:  # Rows get no estimate where the total has none.
        headline = ReportedResult(headline.estimator, withheld=True)
    rows = public_rows(parts, rule, headline, analysis)
    if (hidden.signalled or by_time.signalled) and analysis.linkage.cells.signalled:
        return tuple(replace(row, signalled=None) for row in rows)
    return rows


def _before_entries(linkage: Linkage) -> Iterator[Cells]:
    """Yield the members whom the anchor covered before each stratum of entrants was added."""
    labels = [each.label for each in linkage.basis.frame.entrants]
    for first in range(len(labels)):
        later = labels[first:]
        strata = (s for s in linkage.table.strata if s.values[ENTRY_COLUMN] not in later)
        yield Cells.total(stratum.cells for stratum in strata)


def why_no_strata(run: Run, rule: DisclosureRule) -> str | None:
    """Return the reason to withhold all the strata whatever their counts, if there is one."""
    anchor = run.analysis.linkage.basis.anchor
    if run.analysis.linkage.table.drawn_by_risk:
        return "strata of risk are never published, since they could be subtracted from the totals"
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


def _left_out(
    reasons: Sequence[Excluded], rule: DisclosureRule, *, withhold: bool
) -> Iterator[Excluded]:
    # The size of the anchor's roster may be known, so one withheld reason would follow from the
    # others. The members whom the anchor does not cover are no part of that sum.
    withhold |= rule.small(*(one.members or 0 for one in reasons))
    for one in reasons:
        members = one.members or 0
        hidden = rule.small(members) if one.code == "added" and rule.open_cohort else withhold
        yield replace(one, members=None if hidden else rule.count(members))


def _previous(
    previous: PreviousRun, times: TimeFigures, rule: DisclosureRule, headline: ReportedResult
) -> PreviousRun:
    figures, change = times.publish(previous.figures), None
    now, before = headline.cases, figures.result and figures.result.cases
    if now and before and previous.difference:
        change = rule.cases(difference(now, before) if rule.rounds else previous.difference)
    # `meaning` says whether the exact interval includes zero, so the printed one must agree.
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
    # The hash is left out too: a very short file could be found by guessing its content.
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
    """Leave out an outside plugin's description and citation, which could hold anything."""
    words = (info.description, info.citation) if info.built_in else ("", "")
    return PluginInfo(info.name, info.distribution, info.version, *words)
