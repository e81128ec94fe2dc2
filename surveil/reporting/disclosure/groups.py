"""Strata, groups and cohorts in a public report: safe together, and not just one by one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub

from surveil.analysis.comparing import difference, ratio
from surveil.analysis.model import Part
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import ReportedResult, Row
from surveil.reporting.disclosure.rules import (
    Counts,
    DisclosureRule,
    mapped,
    plain_counts,
    printed_share,
    signal_counts,
)


@dataclass(frozen=True)
class Cover:
    """What one of several parts of a total must withhold, for its own sake or another's."""

    counts: bool = False
    """Its members and recorded cases, and so all else."""
    signalled: bool = False
    estimate: bool = False


def covers(parts: Sequence[Part], rule: DisclosureRule) -> list[Cover]:
    """For each part, so that no small count follows from the others and their total."""
    by_size = sorted(range(len(parts)), key=lambda index: parts[index].cells.size)
    plain = {i: plain_counts(parts[i].cells) for i in by_size}
    pooled = rule.rows_to_withhold(plain)
    for candidate in by_size:
        if _pinned_by_limits(parts, pooled, rule):
            pooled = rule.rows_to_withhold(plain, already={*pooled, candidate})
    unsignalled = set()
    if any(part.cells.signalled for part in parts):
        signalled = {i: signal_counts(parts[i].cells) for i in by_size}
        unsignalled = rule.rows_to_withhold(signalled, already=pooled)
    behind = {i: rule.behind(parts[i].result.estimator, parts[i].cells) for i in by_size}
    known = {i: counts for i, counts in behind.items() if counts is not None}
    unestimated = set(by_size)
    if len(known) == len(parts):
        lone = {i for i in by_size if not _stands_alone(parts[i], rule)}
        # An estimate can be solved for the signalled members, too.
        lone |= set() if rule.rounds else unsignalled
        unestimated = rule.rows_to_withhold(known, already=pooled | lone)
    return [Cover(i in pooled, i in unsignalled, i in unestimated) for i in range(len(parts))]


def _pinned_by_limits(parts: Sequence[Part], pooled: set[int], rule: DisclosureRule) -> bool:
    # 25 cases with a lower limit of 20 are 23 or 24, and two such under a total of 50 are 24 each.
    floors = [rule.floors(part.result, part.cells.recorded) for part in parts]
    shown = [index for index in range(len(parts)) if index not in pooled]
    cases = [parts[index].cells.recorded for index in shown]
    cases.append(sum(parts[index].cells.recorded for index in pooled))
    total = [range(len(cases))]
    floored = [range(place, place + 1) for place, index in enumerate(shown) if floors[index]]
    return any(floors) and rule.pins(cases, total, floored + (total if all(floors) else []))


def _stands_alone(part: Part, rule: DisclosureRule) -> bool:
    # With n6 = 0 nothing is given away, but among small rows only those that look complete
    # would then be left in print.
    printed = rule.estimate(part.result, part.cells, safe=True)
    return printed.estimate is not None and (rule.rounds or part.cells.n6 > 0)


def public_rows(
    parts: Sequence[Part], rule: DisclosureRule, headline: ReportedResult, reference: str | None
) -> tuple[Row, ...]:
    """The strata or groups that can be printed, and one row that pools the rest."""
    rows, pooled = {}, []
    for part, cover in zip(parts, covers(parts, rule), strict=True):
        if cover.counts:
            pooled.append(part.cells)
        else:
            hidden = cover.estimate or headline.estimate is None
            rows[part.label] = part, _row(part, rule, replace(cover, estimate=hidden))
    against = rows[reference][1] if reference in rows else None
    printed = [_compared(row, part, against, rule) for part, row in rows.values()]
    if printed and pooled:
        rest = Cells.total(pooled)
        others = Row(
            label="All others",
            members=rule.count(rest.size),
            recorded=rule.count(rest.recorded),
            signalled=None if any(part.cells.signalled for part in parts) else 0,
            result=ReportedResult(headline.estimator, withheld=True),
            pooled=True,
        )
        printed.append(others)
    return tuple(printed)


def whole_cohort_row(whole: Part, chosen: Cells, rule: DisclosureRule) -> Row | None:
    """The cohort's figures, as far as they and the chosen members' leave no small remainder."""

    def harmful(counts: Counts | None, own: Counts | None) -> bool:
        return counts is None or rule.small(*counts) or rule.exposes(*map(sub, counts, own or ()))

    cells, name = whole.cells, whole.result.estimator
    if harmful(plain_counts(cells), plain_counts(chosen)):
        return None
    cover = Cover(
        signalled=harmful(signal_counts(cells), signal_counts(chosen)),
        estimate=harmful(rule.behind(name, cells), rule.behind(name, chosen)),
    )
    return _row(whole, rule, cover)


def _row(part: Part, rule: DisclosureRule, cover: Cover) -> Row:
    return Row(
        label=part.label,
        members=rule.count(part.cells.size),
        recorded=rule.count(part.cells.recorded),
        signalled=None if cover.signalled else rule.count(part.cells.signalled),
        result=rule.estimate(part.result, part.cells, safe=not cover.estimate),
    )


def _compared(row: Row, part: Part, reference: Row | None, rule: DisclosureRule) -> Row:
    """With its difference and ratio, if both prevalences are printed."""
    own, other = row.result.prevalence, reference.result.prevalence if reference else None
    if own is None or other is None or part.difference is None:
        return row
    less, over = part.difference, part.ratio
    if rule.rounds:
        less, over = difference(own, other), ratio(own, other)
    return replace(
        row,
        difference=mapped(less, printed_share),
        ratio=mapped(over, lambda value: round(value, 2)),
    )
