"""Protecting rows that add up to a total: strata, groups, or the reports of a set.

Groups A, B and C have 4, 32 and 61 recorded cases. A is small, and the total would give it back,
so A and the next smallest group are printed as one row: "C 61, All others 36". The signalled
members, and the counts that each estimate can be solved for, are then protected in the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub

from surveil.analysis.model import Analysis, Part
from surveil.estimation.comparing import difference, ratio, risk_with_chance
from surveil.estimation.result import Figure
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import ReportedResult, Row
from surveil.reporting.disclosure.rules import (
    Counts,
    DisclosureRule,
    next_to_withhold,
    plain_counts,
    printed_share,
    rounded_figure,
    signal_counts,
)
from surveil.reporting.wording import nearest

# The internal note gives a share of the cohort, which may stand for a few members.
_LACKS = "It lacks some kinds of member that the cohort has"
NOT_STANDARDISED = f"{_LACKS}, so its risk cannot be standardised."
PARTLY_STANDARDISED = f"{_LACKS}. Its standardised risk leaves those out."


@dataclass(frozen=True)
class Hidden:
    """Which figures of one row are withheld, to protect that row or another."""

    counts: bool = False
    """The members and recorded cases. Every other figure is withheld with them."""
    signalled: bool = False
    estimate: bool = False


def hidden_in_each(parts: Sequence[Part], rule: DisclosureRule) -> list[Hidden]:
    """Decide what each part withholds, so that the rest and their total give no small count."""
    # Labels settle ties, so that a set of reports and a table of the same rows choose alike.
    by_size = sorted(range(len(parts)), key=lambda i: (parts[i].cells.size, parts[i].label))
    plain = {i: plain_counts(parts[i].cells) for i in by_size}
    pooled = rule.rows_to_withhold(plain)
    recorded = {i: parts[i].cells.recorded for i in by_size}
    while len(pooled) < len(parts) and _limits_undo_rounding(parts, pooled, rule):
        pooled = rule.rows_to_withhold(plain, already=pooled | next_to_withhold(recorded, pooled))
    unsignalled = set()
    if any(part.cells.signalled for part in parts):
        signalled = {i: signal_counts(parts[i].cells) for i in by_size}
        unsignalled = rule.rows_to_withhold(signalled, already=pooled)
    revealed = {i: rule.revealed(parts[i].result.estimator, parts[i].cells) for i in by_size}
    known = {i: counts for i, counts in revealed.items() if counts is not None}
    unestimated = set(by_size)
    if len(known) == len(parts):
        unsafe = {i for i in by_size if i in pooled or not _may_print_estimate(parts[i], rule)}
        if not rule.rounds:  # An exact estimate can be solved for the signalled members too.
            unsafe |= unsignalled
        unestimated = rule.rows_to_withhold(known, already=unsafe)
    return [Hidden(i in pooled, i in unsignalled, i in unestimated) for i in range(len(parts))]


def _limits_undo_rounding(parts: Sequence[Part], pooled: set[int], rule: DisclosureRule) -> bool:
    # 25 cases with a lower limit of 20 are 23 or 24, and two such under a total of 50 are 24 each.
    floors = [rule.limit_shows_recorded(part.result, part.cells.recorded) for part in parts]
    shown = [index for index in range(len(parts)) if index not in pooled]
    cases = [parts[index].cells.recorded for index in shown]
    cases.append(sum(parts[index].cells.recorded for index in pooled))
    total = [range(len(cases))]
    floored = [range(place, place + 1) for place, index in enumerate(shown) if floors[index]]
    return any(floors) and rule.undoes_rounding(
        cases, total, floored + (total if all(floors) else [])
    )


def _may_print_estimate(part: Part, rule: DisclosureRule) -> bool:
    # An estimate with n6 = 0 reveals nothing. But if it were printed, the only small rows with
    # an estimate would be those that look 100% complete.
    printed = rule.estimate(part.result, part.cells, safe=True)
    return printed.estimate is not None and (rule.rounds or part.cells.n6 > 0)


def public_rows(
    parts: Sequence[Part], rule: DisclosureRule, headline: ReportedResult, analysis: Analysis
) -> tuple[Row, ...]:
    """Return the strata or groups that can be printed, and one row that pools the rest."""
    rows, pooled, reference = {}, [], analysis.reference_group
    for part, hidden in zip(parts, hidden_in_each(parts, rule), strict=True):
        if hidden.counts:
            pooled.append(part.cells)
        else:
            no_estimate = hidden.estimate or headline.estimate is None
            row = _row(part, rule, replace(hidden, estimate=no_estimate))
            rows[part.label] = part, _with_risk(row, part, rule, analysis)
    against = rows[reference][1] if reference in rows else None
    printed = [
        _compared(row, part, against, rule) if against else row for part, row in rows.values()
    ]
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
    """Return the cohort's figures, except any that exceed the chosen members' by a small count."""

    def harmful(counts: Counts | None, own: Counts | None) -> bool:
        return (
            counts is None
            or rule.small(*counts)
            or rule.small_difference(*map(sub, counts, own or ()))
        )

    cells, name = whole.cells, whole.result.estimator
    if harmful(plain_counts(cells), plain_counts(chosen)):
        return None
    hidden = Hidden(
        signalled=harmful(signal_counts(cells), signal_counts(chosen)),
        estimate=harmful(rule.revealed(name, cells), rule.revealed(name, chosen)),
    )
    return _row(whole, rule, hidden)


def _row(part: Part, rule: DisclosureRule, hidden: Hidden) -> Row:
    return Row(
        label=part.label,
        members=rule.count(part.cells.size),
        recorded=rule.count(part.cells.recorded),
        signalled=None if hidden.signalled else rule.count(part.cells.signalled),
        result=rule.estimate(part.result, part.cells, safe=not hidden.estimate),
    )


def _with_risk(row: Row, part: Part, rule: DisclosureRule, analysis: Analysis) -> Row:
    """Add a group's risk, if its estimate is printed."""
    if row.result.estimate is None:
        return row
    if part.risk is None:
        return replace(row, risk_note=NOT_STANDARDISED if part.risk_note else "")
    members = part.cells.size
    if analysis.linkage.basis.standardise:
        if rule.small(nearest(part.risk.value * members)):
            return row
        note = PARTLY_STANDARDISED if part.risk_note else ""
        return replace(row, risk=rule.weighted_risk(part.risk, members), risk_note=note)
    # A crude risk follows from the prevalence and the members, so it tells no more than they do.
    prevalence = (row if rule.rounds else part).result.prevalence
    risk = prevalence and risk_with_chance([prevalence], 1 / rule.count(members), analysis.level)
    return replace(row, risk=rounded_figure(risk, printed_share))


def _compared(row: Row, part: Part, reference: Row, rule: DisclosureRule) -> Row:
    """Add the row's differences and ratios, each if both of the figures it compares are printed."""

    def comparison(
        own: Figure | None, other: Figure | None, less: Figure | None, over: Figure | None
    ) -> tuple[Figure | None, Figure | None]:
        if own is None or other is None or less is None:
            return None, None
        if rule.rounds:
            less, over = difference(own, other), ratio(own, other)
        return rounded_figure(less, printed_share), rounded_figure(over, lambda n: round(n, 2))

    prevalences = row.result.prevalence, reference.result.prevalence
    less, over = comparison(*prevalences, part.difference, part.ratio)
    row = replace(row, difference=less, ratio=over)
    less, over = comparison(row.risk, reference.risk, part.risk_difference, part.risk_ratio)
    return replace(row, risk_difference=less, risk_ratio=over)
