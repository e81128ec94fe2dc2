"""Which figures would give back a small count.

An estimate and its limits can be solved for the counts they were computed from, and rounding
does not prevent it: the interval's shape alone tells three sampled cases from four. So an
estimate is treated as if it printed those counts.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass

from surveil.estimation.table import CaptureTable, Cells

Counts = tuple[int, ...]


def plain_counts(cells: Cells) -> Counts:
    """What printing members and recorded cases tells."""
    return cells.size, cells.recorded, cells.size - cells.recorded


def five_cells(cells: Cells) -> Counts:
    return cells.n15, cells.n2, cells.n4, cells.n6, cells.n37


def _pool(cells: Cells) -> Counts:
    return cells.recorded, cells.n15, cells.n6, cells.n37


def _with_discordant(cells: Cells) -> Counts:
    return *five_cells(cells), cells.discordant, cells.n15 - cells.discordant


def _every_cell(cells: Cells) -> Counts:
    return (
        *astuple(cells),
        cells.n15 - cells.n1,
        cells.n15 - cells.n1 - cells.discordant,
        cells.n37 - cells.n3,
        cells.n6 - cells.false_negatives,
    )


SOLVABLE_FOR: dict[str, Callable[[Cells], Counts]] = {
    "five-cell-fpc1": _pool,
    "five-cell-fpc2": _pool,
    "five-cell-unadjusted": _pool,
    "rs": five_cells,
    "rs-unadjusted": five_cells,
    "chapman": five_cells,
    "lincoln-petersen": five_cells,
    "four-cell": five_cells,
    "ppv-adjusted": _with_discordant,
    "seven-cell": _every_cell,
}
"""The counts behind each built-in estimator. Any other may use all that it is given."""


@dataclass(frozen=True)
class Rule:
    """Counts from 1 to `below` - 1 are small. Zero is not."""

    below: int

    def small(self, *counts: int) -> bool:
        """Whether any of these counts, or differences between counts, is small."""
        return any(0 < abs(count) < self.below for count in counts)

    def allows(self, estimator: str, cells: Cells) -> bool:
        """Whether a built-in estimator's result for these cells may be printed."""
        return estimator in SOLVABLE_FOR and not self.small(*SOLVABLE_FOR[estimator](cells))

    def allows_in_every_stratum(self, estimator: str, table: CaptureTable) -> bool:
        if estimator in SOLVABLE_FOR:
            return all(self.allows(estimator, stratum.cells) for stratum in table.strata)
        return not any(
            self.small(*_every_cell(stratum.cells), *(h.members for h in stratum.histories))
            for stratum in table.strata
        )

    def rows_to_withhold(self, rows: Mapping[int, Counts], already: Iterable[int] = ()) -> set[int]:
        """The keys of rows with a small count, and of enough others to hide them in a total.

        The others are taken in the order given, which should say nothing about their cases.
        """
        withheld = {*already, *(key for key, row in rows.items() if self.small(*row))}
        for candidate in rows:
            columns = zip(*(rows[key] for key in withheld), strict=True)
            if not any(map(self._sum_reveals, columns)):
                break
            withheld.add(candidate)
        return withheld

    def _sum_reveals(self, counts: Counts) -> bool:
        # Two small counts that add up to 20 can only be 10 and 10.
        return self.small(sum(counts)) or set(counts) - {0} in ({1}, {self.below - 1})

    def leaves_overlap_open(self, cases: Iterable[int], total: int, least: int) -> bool:
        """Whether streams' case counts fit many overlaps of `total` cases.

        Each of those cases is known to be in `least` streams or more. With too few streams the
        equations have one solution, and near any bound they have few.
        """
        counts = [count for count in cases if count]
        slack = [*counts, *(total - count for count in counts), sum(counts) - least * total]
        return len(counts) >= least + 2 and min(slack) >= self.below
