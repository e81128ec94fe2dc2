"""Placing classified members in cells, to make capture tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surveil.common.text import natural_order
from surveil.estimation.table import (
    AnchorVerdict,
    CaptureTable,
    Cells,
    CohortTable,
    History,
    Losses,
    Stratum,
)
from surveil.model.frame import FIRST_DRAW
from surveil.tabulation.classify import Classified, classify
from surveil.tabulation.cohort_counts import CohortCounts
from surveil.tabulation.losses import losses_by_stratum
from surveil.tabulation.model import Basis
from surveil.tabulation.window import Mask, Numbers

CELLS: dict[tuple[AnchorVerdict, bool], str] = {
    ("negative", True): "n15",
    ("negative", False): "n15",
    ("positive", True): "n2",
    ("positive", False): "n6",
    ("unsampled", True): "n4",
    ("unsampled", False): "n37",
}
WITH_FINAL_NEGATIVE = {"n15": "n1", "n37": "n3", "n6": "false_negatives"}

# Up to this many combinations are counted in a dense array, which is quicker than sorting.
MOST_COMBINATIONS = 2**18


class _Entry(NamedTuple):
    history: History
    signalled: bool
    final_negative: bool


def build_table(classified: Classified, among: Mask | None = None) -> CaptureTable:
    """Return the table of the members in the question, or of those `among` them."""
    included = classified.included if among is None else classified.included & among
    tables = build_tables(classified, np.where(included, 0, -1))
    return tables.get(0) or _table(classified, {}, {})


def with_cohort(
    table: CaptureTable, cohort_counts: CohortCounts, basis: Basis | None = None
) -> CaptureTable:
    """Give a table of some members the whole cohort's counts, so that it can borrow their rates.

    `basis` is as for `classify`. Before release 1.2 nothing was borrowed.
    """
    basis, built = basis or cohort_counts.basis, cohort_counts.cohort_tables
    if not basis.open_cohort:
        return table
    if (dates := (basis.as_of, basis.since, basis.within)) not in built:
        built[dates] = CohortTable(build_table(classify(cohort_counts.among({}), basis)).strata)
    return replace(table, cohort=built[dates])


def table_to_estimate(classified: Classified) -> CaptureTable:
    """Return the table of the members in the question, with the cohort if they are only some."""
    table, basis = build_table(classified), classified.basis
    return with_cohort(table, classified.cohort_counts, basis) if basis.where else table


def build_tables(classified: Classified, group: Numbers) -> dict[int, CaptureTable]:
    """Return a table for each group that has members. A pattern in group -1 is left out."""
    patterns = classified.cohort_counts.patterns
    columns: list[Numbers | Mask] = [
        group,
        patterns.stratum,
        classified.reviewed,
        classified.positive,
        classified.signalled,
        classified.final_negative,
        *classified.flags_of(classified.basis.trusted),
    ]
    entries: dict[int, dict[int, list[_Entry]]] = defaultdict(lambda: defaultdict(list))
    for members, values in _count_alike(columns, patterns.members, np.flatnonzero(group >= 0)):
        number, stratum, reviewed, positive, signalled, final_negative, *flagged_by = values
        anchor: AnchorVerdict = "positive" if positive else "negative" if reviewed else "unsampled"
        history = History(tuple(map(bool, flagged_by)), anchor, members)
        entries[number][stratum].append(_Entry(history, bool(signalled), bool(final_negative)))
    with_losses = set(group[classified.lost].tolist()) - {-1}
    losses = {number: losses_by_stratum(classified, group == number) for number in with_losses}
    return {n: _table(classified, strata, losses.get(n, {})) for n, strata in entries.items()}


def _table(
    classified: Classified, entries: dict[int, list[_Entry]], losses: dict[int, Losses]
) -> CaptureTable:
    basis, cohort_counts = classified.basis, classified.cohort_counts
    frame, places = basis.frame, cohort_counts.patterns.strata
    # A year on, the risks no longer tell where the cases are, and intervals would be too narrow.
    risks_hold = basis.anchor and not basis.anchor.follows
    trusted = tuple(stream.name for stream in basis.trusted)
    strata = (
        Stratum(
            _cells(entries[number]),
            dict(zip(frame.columns, places[number], strict=True)),
            _histories(entries[number]) if trusted else (),
            cohort_counts.sampling_fractions[number],
            oversampled=bool(cohort_counts.oversampled[number]),
            losses=losses.get(number),
            risk=frame.risk_of(places[number]) if risks_hold else None,
        )
        for number in sorted(entries, key=lambda number: _order(places[number]))
    )
    signals = tuple(stream.name for stream in basis.signals)
    return CaptureTable(tuple(strata), trusted, signals, drawn_by_risk=bool(frame.risk_strata))


def _order(place: tuple[str, ...]) -> list[tuple[bool, bool, list[tuple[str, str]]]]:
    """Sort strata by their labels, with those of entrants last."""
    return [(value != FIRST_DRAW, not value, natural_order(value)) for value in place]


def _cells(entries: Iterable[_Entry]) -> Cells:
    counts = Counter(dict.fromkeys(CELLS.values(), 0))
    for history, signalled, final_negative in entries:
        flagged = any(history.flagged_by)
        cell = CELLS[history.anchor, flagged]
        counts[cell] += history.members
        if flagged and history.anchor == "negative":
            counts["discordant"] += history.members
        if final_negative and not flagged:
            counts[WITH_FINAL_NEGATIVE[cell]] += history.members
        if signalled:
            counts[f"signalled_{history.anchor}"] += history.members
    return Cells(**counts)


def _histories(entries: Iterable[_Entry]) -> tuple[History, ...]:
    counts: Counter[tuple[tuple[bool, ...], AnchorVerdict]] = Counter()
    for history, _, _ in entries:
        counts[history.flagged_by, history.anchor] += history.members
    return tuple(History(*history, count) for history, count in sorted(counts.items()))


def _count_alike(
    columns: Sequence[Numbers | Mask], members: Numbers, rows: Numbers
) -> Iterator[tuple[int, list[int]]]:
    """Sum the members of these rows for each combination of the columns' values."""
    key, size = np.zeros(len(rows), np.int64), 1
    for column in columns:
        values = column[rows]
        width = int(values.max(initial=0)) + 1
        key, size = key * width + values, size * width
        if size > MOST_COMBINATIONS:
            distinct, key = np.unique(key, return_inverse=True)
            size = len(distinct)
    totals = np.bincount(key, members[rows], size).astype(np.int64)
    example = np.zeros(size, np.int64)
    example[key] = rows
    found = np.flatnonzero(totals)
    combinations = np.column_stack([column[example[found]] for column in columns])
    return zip(totals[found].tolist(), combinations.tolist(), strict=True)
