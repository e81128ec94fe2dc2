"""Which cell a member belongs in, and capture tables made by that rule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from surveil.estimation.table import AnchorVerdict, CaptureTable, Cells, History, Stratum
from surveil.store.anchors import Finding
from surveil.store.members import Place
from surveil.store.tallies import Evidence
from surveil.text import natural_order

Placed = tuple[Place, Evidence, AnchorVerdict, int]
"""A stratum, what the streams and the anchor say, and how many members that is."""

CELLS: dict[tuple[AnchorVerdict, bool], str] = {
    ("negative", True): "n15",
    ("negative", False): "n15",
    ("positive", True): "n2",
    ("positive", False): "n6",
    ("unsampled", True): "n4",
    ("unsampled", False): "n37",
}
WITH_FINAL_NEGATIVE = {"n15": "n1", "n37": "n3", "n6": "false_negatives"}


def anchor_verdict(finding: Finding | None, day: date | None) -> AnchorVerdict:
    """What the anchor says as of a day. A positive that may have come by then counts."""
    if finding is None or finding[0] is None:
        return "unsampled"
    positive, earliest, _ = finding
    later = day is not None and earliest is not None and earliest > day
    return "positive" if positive and not later else "negative"


def is_unplaced(finding: Finding | None, day: date) -> bool:
    """Whether this is an anchor positive that could fall on either side of the day."""
    if finding is None or not finding[0]:
        return False
    _, earliest, latest = finding
    return earliest is None or latest is None or earliest <= day < latest


def count_cells(members: Iterable[tuple[bool, bool, AnchorVerdict, int]]) -> Cells:
    """Cells from counts by: flagged, has a final negative record, anchor status."""
    cells = dict.fromkeys(CELLS.values(), 0)
    finer: Counter[str] = Counter()
    for flagged, final_negative, status, count in members:
        cell = CELLS[status, flagged]
        cells[cell] += count
        if flagged and status == "negative":
            finer["discordant"] += count
        elif final_negative and not flagged:
            finer[WITH_FINAL_NEGATIVE[cell]] += count
    return Cells(**cells, **finer)


def build_table(
    members: Iterable[Placed], columns: Sequence[str], streams: Sequence[str] = ()
) -> CaptureTable:
    """With no `streams`, the table has cells but no histories."""
    by_stratum: dict[Place, list[Placed]] = defaultdict(list)
    for entry in members:
        by_stratum[entry[0]].append(entry)
    strata = [
        Stratum(
            count_cells(
                (any(evidence.flagged_by), evidence.final_negative, status, count)
                for _, evidence, status, count in entries
            ),
            dict(zip(columns, place, strict=True)),
            _histories(entries) if streams else (),
        )
        for place, entries in sorted(by_stratum.items(), key=lambda item: natural_order(*item[0]))
    ]
    return CaptureTable(tuple(strata), tuple(streams))


def _histories(entries: Iterable[Placed]) -> tuple[History, ...]:
    counts: Counter[tuple[tuple[bool, ...], AnchorVerdict]] = Counter()
    for _, evidence, status, count in entries:
        counts[evidence.flagged_by, status] += count
    return tuple(History(*history, count) for history, count in sorted(counts.items()))
