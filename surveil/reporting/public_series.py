"""The figures of a public report that follow the same members through time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import sub

from surveil.estimation.revealed import revealed_counts
from surveil.estimation.table import FIVE_CELLS, Cells
from surveil.reporting.bulletin import Estimate, PeriodCases, Snapshot, YearShare
from surveil.reporting.disclosure import DisclosureRule, Spacing, signal_counts
from surveil.reporting.public_rows import Cover

_NOBODY = Cells(0, 0, 0, 0, 0)


class TimeFigures:
    """Figures for the whole cohort at different times, no two of which differ by a small count."""

    def __init__(
        self, rule: DisclosureRule, anchor: str, cells: Cells, cover: Cover, *, withheld: bool
    ) -> None:
        """If the total is `withheld`, so is every part of it."""
        self._rule, self._anchor, self._withheld = rule, anchor, withheld
        self._cover = cover
        self._recorded = Spacing(rule, cells.recorded, cells.size)
        self._signalled = Spacing(rule, cells.signalled)
        self._flagged = Spacing(rule, cells.recorded + cells.signalled, cells.size)
        self._estimated = [(anchor, cells)]

    def publish(self, snapshot: Snapshot) -> Snapshot:
        """As much of the snapshot as keeps its distance from all that were published before."""
        recorded = None if self._withheld else self._recorded.publish(snapshot.recorded)
        result, cells = snapshot.result, snapshot.cells
        if result and cells:
            safe = recorded is not None and self._admits(snapshot.anchor, cells, result.estimator)
            result = self._rule.estimate(result, cells, safe=safe)
        return Snapshot(
            anchor=snapshot.anchor,
            as_of=snapshot.as_of,
            recorded=recorded,
            signalled=None if recorded is None or cells is None else self._signalled_in(cells),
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
            result=printed.result or Estimate(result.estimator, withheld=True),
        )

    def timeline(self, points: Sequence[Snapshot]) -> tuple[Snapshot, ...]:
        """The dates that can be printed, with the new cases of the periods that can."""
        printed = [self.publish(point) for point in points]
        new = dict(self._new_cases(points, printed))
        return tuple(
            replace(point, new=new.get(index))
            for index, point in enumerate(printed)
            if point.recorded is not None
        )

    def _signalled_in(self, cells: Cells) -> int | None:
        if not cells.signalled:
            return 0
        flagged = cells.recorded + cells.signalled
        hidden = self._cover.signalled or self._rule.small(*signal_counts(cells))
        if hidden or not self._flagged.admits(flagged):
            return None
        if (printed := self._signalled.publish(cells.signalled)) is not None:
            self._flagged.note(flagged)
        return printed

    def _admits(self, anchor: str, cells: Cells, estimator: str) -> bool:
        rule = self._rule
        if self._cover.estimate or not rule.allows(estimator, cells):
            return False

        def counts(of: Cells) -> tuple[int, ...]:
            return *revealed_counts(FIVE_CELLS, of), *(rule.behind(estimator, of) or ())

        # One sample seen twice shows how many moved between any two cells.
        for other in (seen for name, seen in self._estimated if name == anchor and seen != cells):
            if rule.exposes(*counts(cells), *map(sub, counts(cells), counts(other))):
                return False
        self._estimated.append((anchor, cells))
        return True

    def _new_cases(
        self, points: Sequence[Snapshot], printed: Sequence[Snapshot]
    ) -> Iterator[tuple[int, PeriodCases]]:
        """Periods are the rows of a table, and each must also agree with the dates around it."""
        rule = self._rule
        periods = {i: (p.new, p.new.cells) for i, p in enumerate(points) if p.new and p.new.cells}
        behind, unsafe = {}, set()
        for index, (new, cells) in periods.items():
            counts = rule.behind(new.result.estimator, cells)
            before = points[index - 1].cells if index else _NOBODY
            after = points[index].cells
            dated = all(p.recorded is not None for p in printed[max(index - 1, 0) : index + 1])
            if self._cover.estimate or counts is None or before is None or after is None:
                unsafe.add(index)
                continue
            behind[index] = counts
            flagged = after.recorded + after.signalled - before.recorded - before.signalled
            gaps = cells.signalled - flagged, cells.n6 - (after.n6 - before.n6)
            if not rule.rounds and (not dated or rule.exposes(*gaps)):
                unsafe.add(index)
        unsafe |= rule.rows_to_withhold(behind, already=unsafe & behind.keys())
        for index, (new, cells) in periods.items():
            result = rule.estimate(new.result, cells, safe=index not in unsafe)
            yield index, PeriodCases(since=new.since, result=result)
