"""Small capture tables, and short ways to estimate them."""

from surveil.estimation.estimate import estimate_table
from surveil.plugin import CaptureTable, Cells, Stratum

CRISP = (169, 12, 52, 19, 777)
CRISP_CELLS = "n15=169,n2=12,n4=52,n6=19,n37=777"
HOSPITALS = ((52, 4, 10, 8, 226), (70, 3, 25, 6, 396), (47, 5, 17, 5, 155))
BUILT_IN = (
    "five-cell-fpc1",
    "chapman",
    "five-cell-fpc2",
    "five-cell-unadjusted",
    "four-cell",
    "lincoln-petersen",
    "ppv-adjusted",
    "rs",
    "rs-unadjusted",
    "seven-cell",
    "signal-adjusted",
)


def table(*strata, **finer):
    """Strata called A, B, C, ... from their cells in the order n15, n2, n4, n6, n37."""
    return CaptureTable(
        tuple(
            Stratum(Cells(*cells, **finer), {"site": chr(ord("A") + number)})
            for number, cells in enumerate(strata)
        )
    )


def result(name, *strata, level=0.95, **finer):
    (only,) = estimate_table(table(*strata, **finer), estimators=[name], level=level)
    return only
