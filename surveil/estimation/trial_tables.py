"""Made-up tables, ordinary and awkward, on which to try an estimator."""

from collections import Counter
from dataclasses import replace
from itertools import product

from surveil.estimation.table import AnchorVerdict, CaptureTable, Cells, History, Stratum

TRIAL_CELLS = {
    "an ordinary table": Cells(169, 12, 52, 19, 777),
    "a table with false flags": Cells(169, 12, 52, 19, 777, discordant=3),
    "a table with final negatives": Cells(39, 5, 46, 6, 404, n1=6, n3=100, false_negatives=1),
    "a table with signals": Cells(
        169, 12, 52, 19, 777, signalled_positive=15, signalled_negative=9, signalled_unsampled=96
    ),
    "a cohort of ten million": Cells(9_000, 600, 590_000, 400, 9_400_000),
    "a cohort with no cases": Cells(40, 0, 0, 0, 160),
    "a cohort of nothing but cases": Cells(0, 10, 30, 5, 15),
    "a cohort of one": Cells(0, 0, 0, 1, 0),
    "streams that flag nobody": Cells(35, 0, 0, 5, 160),
    "streams that flag everybody": Cells(0, 5, 20, 0, 0),
    "streams that miss nobody": Cells(35, 5, 20, 0, 140),
    "streams that share no case with the anchor": Cells(20, 0, 3, 2, 227),
    "signals that the anchor never met": Cells(35, 1, 4, 5, 160, signalled_unsampled=6),
    "an anchor with no results": Cells(0, 0, 10, 0, 90),
    "an anchor of one": Cells(1, 0, 10, 0, 89),
    "an anchor of everybody": Cells(80, 12, 0, 8, 0),
}
# How often each combination of three streams flags, in the order of `product`.
OVERLAP = (1, 2, 2, 5, 1, 4, 3)


def trial_tables() -> dict[str, CaptureTable]:
    """Return a table for each set of cells, with and without histories, and some with strata."""
    designs = {name: [cells] for name, cells in TRIAL_CELLS.items()}
    designs["four strata"] = list(TRIAL_CELLS.values())[:4]
    designs["awkward strata"] = list(TRIAL_CELLS.values())[5:]
    tables = {}
    for name, parts in designs.items():
        strata = tuple(
            Stratum(cells, {"site": str(number)} if len(parts) > 1 else {})
            for number, cells in enumerate(parts, start=1)
        )
        signals = ("claims",) if any(cells.signalled for cells in parts) else ()
        tables[f"{name}, without histories"] = CaptureTable(strata, signals=signals)
        for streams, label in ((("a",), "one stream"), (("a", "b", "c"), "three streams")):
            full = (replace(one, histories=histories(one.cells, len(streams))) for one in strata)
            tables[f"{name}, with {label}"] = CaptureTable(tuple(full), streams, signals)
    return tables


def histories(cells: Cells, streams: int = 1) -> tuple[History, ...]:
    """Make up capture histories that add up to the cells. For one stream they are exact."""
    *patterns, unflagged = product((True, False), repeat=streams)
    cycle = list(Counter(dict(zip(patterns, OVERLAP, strict=False))).elements())
    counts: list[tuple[AnchorVerdict, int, int]] = [
        ("positive", cells.n2, cells.n6),
        ("negative", cells.discordant, cells.n15 - cells.discordant),
        ("unsampled", cells.n4, cells.n37),
    ]
    found = []
    for anchor, flagged, others in counts:
        rounds, rest = divmod(flagged, len(cycle))
        for pattern in patterns:
            members = rounds * cycle.count(pattern) + cycle[:rest].count(pattern)
            found.append(History(pattern, anchor, members))
        found.append(History(unflagged, anchor, others))
    return tuple(history for history in found if history.members)
