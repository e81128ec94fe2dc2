"""Protecting figures that follow a cohort through time.

Cumulative cases of 20, 24 and 37 would show that 4 came in the second period. So a date is left
out if its count is close to one already printed: 20 and 37 remain. Earlier runs, earlier anchors
and years since the index date count the same members, so all share one `TimeFigures`.

A growing cohort's sizes are kept apart in the same way: 1,200 and 1,203 would show that 3 joined.
An estimate is withheld with its size, since the estimate over its percentage gives the size back.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import dropwhile
from operator import sub

from surveil.estimation.result import THREE_POOL
from surveil.estimation.revealed import revealed_counts
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import (
    Bulletin,
    Excluded,
    PeriodCases,
    ReportedResult,
    Snapshot,
    YearShare,
)
from surveil.reporting.disclosure.groups import Hidden
from surveil.reporting.disclosure.rules import (
    Counts,
    DisclosureRule,
    NestedCounts,
    plain_counts,
    signal_counts,
)
from surveil.tabulation.duration import month_end, month_of

_NO_MEMBERS = Cells(0, 0, 0, 0, 0)


class TimeFigures:
    """Figures for the whole cohort at different times, no two of which differ by a small count."""

    def __init__(
        self, rule: DisclosureRule, full: Bulletin, hidden: Hidden, left_out: Iterable[Excluded]
    ) -> None:
        """A figure that is `hidden` in the total is withheld at every time.

        `left_out` has the counts as they are printed.
        """
        anchor, cells = full.anchor.name if full.anchor else "", full.cells or _NO_MEMBERS
        self._rule, self._anchor, self._hidden, self._total = rule, anchor, hidden, cells
        self._within = full.question.within is not None
        self._checks_flags = {anchor: full.headline.estimator == THREE_POOL}
        self._members = NestedCounts(rule, *sizes_with_left_out(cells.size, left_out))
        self._unrecorded = NestedCounts(rule, cells.size - cells.recorded)
        self._recorded = NestedCounts(rule, cells.recorded, cells.size)
        self._signalled = NestedCounts(rule, cells.signalled)
        self._flagged = NestedCounts(rule, cells.recorded + cells.signalled, cells.size)
        self._estimated = [(anchor, cells)]
        self._counted: list[Cells] = []
        self._dead, self._sampled = NestedCounts(rule), NestedCounts(rule)

    def keep_apart_from(self, earliest: Cells, *, estimated: bool) -> None:
        """Record that a reader knows the counts of the members who joined first.

        If they are `estimated`, the reader knows their sample's counts too.
        """
        self._members.add(earliest.size)
        self._unrecorded.add(earliest.size - earliest.recorded)
        self._recorded.add(earliest.recorded)
        self._signalled.add(earliest.signalled)
        self._flagged.add(earliest.recorded + earliest.signalled)
        if estimated:
            self._estimated.append((self._anchor, earliest))

    def publish(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot without the figures that are too close to those already published."""
        recorded = None if self._hidden.counts else self._recorded.publish(snapshot.recorded)
        result, cells = snapshot.result, snapshot.cells
        members = signalled = None
        if recorded is not None and cells:
            members, signalled = self._members_in(cells), self._signalled_in(cells)
            self._counted.append(cells)
        if result and cells:
            # Unless it is rounded, an estimate can be solved for the signalled members too.
            counted = recorded is not None and (signalled is not None or self._rule.rounds)
            counted &= members is not None or not self._rule.open_cohort
            safe = counted and self._admits(snapshot.anchor, cells, result.estimator)
            result = self._rule.estimate(result, cells, safe=safe)
        return Snapshot(
            anchor=snapshot.anchor,
            as_of=snapshot.as_of,
            members=members,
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
            if point.year:
                printed[: index + 1] = self._with_year(point.year, points, printed[: index + 1])
        counted = (point for point in printed if point.recorded is not None)
        # A first row with nothing to show would still tell when the first few members fell ill.
        return tuple(dropwhile(_is_blank, counted))

    def hides_in(self, parts: Iterable[Cells], estimator: str) -> Hidden:
        """Return what these parts of the cohort must withhold, given the times that are published.

        The members of an anchor's first draw are such a part, since they were once the whole.
        """
        rule = self._rule
        pairs = [
            (part, then)
            for part in parts
            for then in self._counted
            if then != self._total and then.size < part.size + rule.below
        ]

        def any_close(counts: Callable[[Cells], Counts]) -> bool:
            return any(rule.small_difference(*map(sub, *map(counts, pair))) for pair in pairs)

        signalled = any_close(lambda of: (of.signalled, of.recorded + of.signalled))
        estimate = any_close(lambda of: rule.revealed(estimator, of) or ())
        return Hidden(any_close(plain_counts), signalled, estimate=signalled or estimate)

    def _members_in(self, cells: Cells) -> int | None:
        unrecorded = cells.size - cells.recorded
        if cells.size != self._total.size and not self._unrecorded.admits(unrecorded):
            return None
        if (printed := self._members.publish(cells.size)) is not None:
            self._unrecorded.add(unrecorded)
        return printed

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
        # If only one of two runs allows for false flags, the gap between them measures those.
        checks_flags = estimator == THREE_POOL
        if self._checks_flags.setdefault(anchor, checks_flags) != checks_flags:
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
            safe &= not rule.small(*map(sub, _found_counts(cells), rise))
            if self._within:  # The ends may then be of other members than the period.
                safe &= all(end.cells and end.cells.size == cells.size for end in ends)
            safe = safe and self._admits_period(cells, after)
        result = rule.estimate(new.result, cells, safe=safe)
        # An exact estimate can be solved for the members first flagged, so they go together.
        # Less the recorded cases, those would give the flags that were overturned and reviewed.
        is_exact_safe = result.estimate is not None and not self._total.discordant
        countable = not self._hidden.signalled if rule.rounds else is_exact_safe
        flagged = None if rule.small(cells.signalled) else rule.count(cells.signalled)
        return PeriodCases(
            since=new.since, result=result, first_flagged=flagged if countable else None
        )

    def _with_year(
        self, year: PeriodCases, points: Sequence[Snapshot], printed: Sequence[Snapshot]
    ) -> list[Snapshot]:
        """Add a year's new cases to the last of `printed`. Its periods could be subtracted."""
        rule, shown, last = self._rule, list(printed), len(printed) - 1
        first = next(i for i, one in enumerate(points) if one.as_of and one.as_of >= year.since)
        periods = {i: new for i in range(first, last + 1) if (new := shown[i].new)}
        if not rule.rounds and any(new.result.cases for new in periods.values()):
            withheld = ReportedResult(year.result.estimator, withheld=True)
            shown[last] = replace(shown[last], year=PeriodCases(since=year.since, result=withheld))
            return shown
        flagged = {i: (new.first_flagged or 0,) for i in periods if (new := points[i].new)}
        for i in rule.rows_to_withhold(flagged):
            shown[i] = replace(shown[i], new=replace(periods[i], first_flagged=None))
        ends = [first - 1, last] if first else [last]
        cases = self._new_cases(year, [points[i] for i in ends], [shown[i] for i in ends])
        shown[last] = replace(shown[last], year=cases)
        return shown

    def _admits_period(self, cells: Cells, end: Cells) -> bool:
        """Whether a period's members, who lack those who died before it, show no small count."""
        dead = end.size - cells.size
        # The sample's size at a date can be solved for only if it has no recorded case.
        sampled_dead = 0 if end.n2 else end.sampled - cells.sampled
        if self._rule.small(sampled_dead) or not self._dead.admits(dead):
            return False
        if self._rule.open_cohort and self._sampled.publish(cells.sampled) is None:
            return False
        self._dead.add(dead)
        return True


def sizes_with_left_out(members: int, left_out: Iterable[Excluded]) -> set[int]:
    """Return every size that a reader gets by adding printed counts of those left out."""
    sizes = {members}
    for one in left_out:
        sizes |= {size + (one.members or 0) for size in sizes}
    return sizes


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
