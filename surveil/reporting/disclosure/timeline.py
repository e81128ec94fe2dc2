"""Protecting figures that follow the same members through time.

Cumulative cases of 20, 24 and 37 would show that 4 came in the second period. So a date is left
out if its count is close to one already printed: 20 and 37 remain. Earlier runs, earlier anchors
and years since the index date count the same members, so all share one `TimeFigures`.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import dropwhile
from operator import sub

from surveil.estimation.revealed import revealed_counts
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import PeriodCases, ReportedResult, Snapshot, YearShare
from surveil.reporting.disclosure.groups import Hidden
from surveil.reporting.disclosure.rules import Counts, DisclosureRule, NestedCounts, signal_counts
from surveil.tabulation.duration import month_end, month_of

_NO_MEMBERS = Cells(0, 0, 0, 0, 0)


class TimeFigures:
    """Figures for the whole cohort at different times, no two of which differ by a small count."""

    def __init__(self, rule: DisclosureRule, anchor: str, cells: Cells, hidden: Hidden) -> None:
        """A figure that is `hidden` in the total is withheld at every time."""
        self._rule, self._anchor, self._hidden = rule, anchor, hidden
        self._recorded = NestedCounts(rule, cells.recorded, cells.size)
        self._signalled = NestedCounts(rule, cells.signalled)
        self._flagged = NestedCounts(rule, cells.recorded + cells.signalled, cells.size)
        self._estimated = [(anchor, cells)]

    def publish(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot without the figures that are too close to those already published."""
        recorded = None if self._hidden.counts else self._recorded.publish(snapshot.recorded)
        result, cells = snapshot.result, snapshot.cells
        signalled = None if recorded is None or cells is None else self._signalled_in(cells)
        if result and cells:
            # Unless it is rounded, an estimate can be solved for the signalled members too.
            counted = recorded is not None and (signalled is not None or self._rule.rounds)
            safe = counted and self._admits(snapshot.anchor, cells, result.estimator)
            result = self._rule.estimate(result, cells, safe=safe)
        return Snapshot(
            anchor=snapshot.anchor,
            as_of=snapshot.as_of,
            recorded=recorded,
            signalled=signalled,
            result=result if cells else None,
        )

    def year_share(self, share: YearShare) -> YearShare:
        recorded, result, cells = share.recorded, share.result, share.cells
        printed = self.publish(
            Snapshot(anchor=self._anchor, as_of=None, recorded=recorded, result=result, cells=cells)
        )
        return YearShare(
            within=share.within,
            years=share.years,
            recorded=printed.recorded,
            result=printed.result or ReportedResult(result.estimator, withheld=True),
        )

    def timeline(self, points: Sequence[Snapshot]) -> tuple[Snapshot, ...]:
        """Return the dates that can be printed, each with its period's new cases if safe."""
        printed = [self.publish(point) for point in points]
        for index, point in enumerate(points):
            if point.new:
                ends = slice(max(index - 1, 0), index + 1)
                new = self._new_cases(point.new, points[ends], printed[ends])
                printed[index] = replace(printed[index], new=new)
        counted = (point for point in printed if point.recorded is not None)
        # A first row with nothing to show would still tell when the first few members fell ill.
        return tuple(dropwhile(_is_blank, counted))

    def _signalled_in(self, cells: Cells) -> int | None:
        if not cells.signalled:
            return 0
        flagged = cells.recorded + cells.signalled
        unsafe = self._hidden.signalled or self._rule.small(*signal_counts(cells))
        if unsafe or not self._flagged.admits(flagged):
            return None
        if (printed := self._signalled.publish(cells.signalled)) is not None:
            self._flagged.add(flagged)
        return printed

    def _admits(self, anchor: str, cells: Cells, estimator: str) -> bool:
        rule = self._rule
        if self._hidden.estimate or not rule.allows(estimator, cells):
            return False

        def counts(of: Cells) -> tuple[int, ...]:
            # The members differ between dates if they must have been followed for a time.
            revealed = rule.revealed(estimator, of) or ()
            return of.size, *revealed_counts(FIVE_CELLS, of), *revealed

        # Two estimates from one sample show how many members moved between any two cells.
        for other in (seen for name, seen in self._estimated if name == anchor and seen != cells):
            if rule.small_difference(*counts(cells), *map(sub, counts(cells), counts(other))):
                return False
        self._estimated.append((anchor, cells))
        return True

    def _new_cases(
        self, new: PeriodCases, ends: Sequence[Snapshot], printed: Sequence[Snapshot]
    ) -> PeriodCases:
        """`ends` are the dates on either side of the period, or only its last for the first."""
        rule, cells, name = self._rule, new.cells or _NO_MEMBERS, new.result.estimator
        safe = not self._hidden.estimate and rule.allows(name, cells)
        if not rule.rounds:
            # If only one end is printed, the new cases give the other away. If both are, they
            # show how many were flagged late or falsely, and how many of those were sampled.
            before, after = [_NO_MEMBERS, *(end.cells or _NO_MEMBERS for end in ends)][-2:]
            rise = map(sub, _found_counts(after), _found_counts(before))
            safe &= all(end.result and end.result.cases for end in printed)
            safe &= all(end.cells and end.cells.size == cells.size for end in ends)
            safe &= not rule.small(*map(sub, _found_counts(cells), rise))
        return PeriodCases(since=new.since, result=rule.estimate(new.result, cells, safe=safe))


def dates_at_month_ends(
    points: Sequence[Snapshot], as_of: date | None, today: date
) -> list[Snapshot]:
    """Move the last date to its month's end: past the as-of date, it is one patient's event."""
    return [
        replace(point, as_of=min(month_end(month_of(point.as_of)), today))
        if point.as_of and point.as_of != as_of
        else point
        for point in points
    ]


def _is_blank(point: Snapshot) -> bool:
    return not (point.recorded or point.signalled or (point.result and point.result.estimate))


def _found_counts(cells: Cells) -> Counts:
    """Count members recorded or signalled, cases in the sample, and those who are both."""
    either = cells.recorded + cells.signalled
    return either, cells.n2 + cells.n6, cells.n2 + cells.signalled_positive
