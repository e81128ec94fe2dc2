"""The tables of a public report, whose rows must be safe together and not just one by one."""

from collections.abc import Sequence
from operator import sub

from surveil.analysis.model import Part
from surveil.estimation.table import Cells
from surveil.reporting.bulletin import Estimate, Overlap, Row, Snapshot, StreamRow
from surveil.reporting.disclosure import SOLVABLE_FOR, Rule, five_cells, plain_counts
from surveil.reporting.public_estimate import printed_share, public_estimate


class Series:
    """Figures for the whole cohort at different times, no two of which differ by a small count."""

    def __init__(self, rule: Rule, anchor: str, cells: Cells) -> None:
        self._rule = rule
        self._total_withheld = rule.small(*plain_counts(cells))
        self._counts = {0, cells.recorded, cells.size}
        self._estimated = [(anchor, cells)]

    def publish(self, snapshot: Snapshot) -> Snapshot:
        """As much of the snapshot as keeps its distance from all that were published before."""
        recorded = snapshot.recorded if self._admits_count(snapshot.recorded) else None
        result = snapshot.result
        if result:
            safe = recorded is not None and self._admits_estimate(snapshot, result.estimator)
            result = public_estimate(result, self._rule, safe=safe)
        return Snapshot(
            anchor=snapshot.anchor, as_of=snapshot.as_of, recorded=recorded, result=result
        )

    def _admits_count(self, count: int | None) -> bool:
        if count is None or self._total_withheld:
            return False
        if self._rule.small(*(count - other for other in self._counts)):
            return False
        self._counts.add(count)
        return True

    def _admits_estimate(self, snapshot: Snapshot, estimator: str) -> bool:
        cells = snapshot.cells
        if cells is None or not self._rule.allows(estimator, cells):
            return False
        for anchor, other in self._estimated:
            if anchor != snapshot.anchor or cells == other:
                continue
            # One sample seen twice shows how many moved between any two cells.
            for counts in (five_cells, SOLVABLE_FOR[estimator]):
                if self._rule.small(*counts(cells), *map(sub, counts(cells), counts(other))):
                    return False
        self._estimated.append((snapshot.anchor, cells))
        return True


def public_rows(parts: Sequence[Part], rule: Rule, headline: Estimate) -> tuple[Row, ...]:
    """The strata or groups that can be printed, and one row that pools the rest."""
    by_size = sorted(range(len(parts)), key=lambda index: parts[index].cells.size)
    pooled = rule.rows_to_withhold({index: plain_counts(parts[index].cells) for index in by_size})
    unestimated = set(by_size)
    if headline.estimate is not None and (counts := SOLVABLE_FOR.get(headline.estimator)):
        unestimated = rule.rows_to_withhold(
            {index: counts(parts[index].cells) for index in by_size},
            already=pooled | {index for index in by_size if not _stands_alone(parts[index], rule)},
        )
    rows = [
        Row(
            label=part.label,
            members=part.cells.size,
            recorded=part.cells.recorded,
            result=public_estimate(part.result, rule, safe=index not in unestimated),
        )
        for index, part in enumerate(parts)
        if index not in pooled
    ]
    if rows and pooled:
        rest = Cells.total(parts[index].cells for index in pooled)
        result = Estimate(headline.estimator, withheld=True)
        rows.append(
            Row(
                label="All others",
                members=rest.size,
                recorded=rest.recorded,
                result=result,
                pooled=True,
            )
        )
    return tuple(rows)


def _stands_alone(part: Part, rule: Rule) -> bool:
    # With n6 = 0 nothing is given away, but among small rows only those that look complete
    # would then be left in print.
    return part.cells.n6 > 0 and public_estimate(part.result, rule, safe=True).estimate is not None


def public_streams(
    streams: Sequence[StreamRow],
    overlap: tuple[Overlap, ...],
    rule: Rule,
    recorded: int | None,
    headline: Estimate,
) -> tuple[tuple[StreamRow, ...], tuple[Overlap, ...]]:
    """The streams' figures and their overlap, as far as no small overlap follows from them."""
    cases = {stream.name: stream.cases or 0 for stream in streams}
    only = {stream.name: stream.only or 0 for stream in streams}
    if recorded is None:
        cases, only, overlap = {}, {}, ()
    elif rule.small(*(combination.cases for combination in overlap)):
        overlap = ()
        shared = [cases[name] - only[name] for name in cases]
        if not rule.leaves_overlap_open(cases.values(), recorded, least=1):
            # Without one stream's count, nothing ties the others' to the total.
            small = [name for name, count in cases.items() if rule.small(count, recorded - count)]
            for name in small or [max(name for name in cases if cases[name])]:
                del cases[name]
            only = {}
        elif rule.small(*only.values()) or not rule.leaves_overlap_open(
            shared, recorded - sum(only.values()), least=2
        ):
            only = {}

    def completeness(stream: StreamRow) -> float | None:
        if stream.completeness is None or stream.name not in cases or headline.withheld:
            return None
        return printed_share(stream.completeness)

    rows = tuple(
        StreamRow(
            name=stream.name,
            cases=cases.get(stream.name),
            only=only.get(stream.name),
            completeness=completeness(stream),
            latest_import=stream.latest_import,
        )
        for stream in streams
    )
    return rows, overlap
