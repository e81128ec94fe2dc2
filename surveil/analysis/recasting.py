"""Rearranging a capture table, so that a check written for flags can be used for signals too."""

from collections.abc import Callable
from dataclasses import replace

from surveil.estimation.table import CaptureTable, Cells


def signals_as_flags(table: CaptureTable) -> CaptureTable:
    """Return the table with the signalled members as the only flagged ones."""

    def recast(cells: Cells) -> Cells:
        return Cells(
            n15=cells.n15,
            n2=cells.signalled_positive,
            n4=cells.signalled_unsampled,
            n6=cells.n2 + cells.n6 - cells.signalled_positive,
            n37=cells.n4 + cells.n37 - cells.signalled_unsampled,
            discordant=cells.signalled_negative,
        )

    return _recast(table, recast)


def pool_classes(table: CaptureTable) -> tuple[CaptureTable, CaptureTable]:
    """Return a table of the signalled members, and one of the rest of the pool."""

    def signalled(cells: Cells) -> Cells:
        return Cells(
            cells.signalled_negative, 0, 0, cells.signalled_positive, cells.signalled_unsampled
        )

    def rest(cells: Cells) -> Cells:
        other = signalled(cells)
        return Cells(cells.n15 - other.n15, 0, 0, cells.n6 - other.n6, cells.n37 - other.n37)

    return _recast(table, signalled), _recast(table, rest)


def _recast(table: CaptureTable, recast: Callable[[Cells], Cells]) -> CaptureTable:
    return CaptureTable(
        tuple(
            replace(
                stratum,
                cells=recast(stratum.cells),
                histories=(),
                sampling_fraction=stratum.cells.sampled / max(stratum.cells.size, 1)
                if stratum.sampling_fraction is None
                else stratum.sampling_fraction,
            )
            for stratum in table.strata
        )
    )
