"""What makes a capture table possible."""

from numbers import Integral

from surveil.errors import Problem, SurveilError
from surveil.estimation.table import CaptureTable, Cells

# More people than there are. Far beyond it, floating-point numbers could not count them.
MOST_MEMBERS = 10**10
# A cell, and parts of it that share no member.
FINER_CELLS = (
    ("n15", ("discordant", "n1")),
    ("n15", ("discordant", "signalled_negative")),
    ("n37", ("n3",)),
    ("n37", ("signalled_unsampled",)),
    ("n6", ("false_negatives",)),
    ("n6", ("signalled_positive",)),
)


def cells_problem(cells: Cells) -> str | None:
    """Why no stratum could have these counts, if none could."""
    counts = vars(cells)
    for name, count in counts.items():
        if not isinstance(count, int | Integral) or count < 0:
            return f"{name} must be a whole number, 0 or more"
    if cells.size > MOST_MEMBERS:
        return f"the cells add up to more than {MOST_MEMBERS:,} members"
    for whole, parts in FINER_CELLS:
        if sum(counts[part] for part in parts) > counts[whole]:
            given = " + ".join(part for part in parts if counts[part])
            return f"{given} is part of {whole}, so it cannot be more than {whole}"
    return None


def check_table(table: CaptureTable) -> None:
    for stratum in table.strata:
        if problem := cells_problem(stratum.cells):
            where = f' in stratum "{stratum.label}"' if table.stratified else ""
            raise SurveilError(
                Problem("impossible-table", f"The capture table is impossible{where}: {problem}.")
            )
