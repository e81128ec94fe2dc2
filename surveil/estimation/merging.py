"""Merging strata when one has pool members and no result for any of them.

Strata that were sampled at like rates can be added without bias. So they are lined up by sampling
fraction, and neighbours are added until each merged stratum has results of its own. Strata of the
signalled, who were sampled heavily because so many of them are cases, have a line to themselves.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from surveil.estimation.batch import Array, Batch, Counts, Mask, Tables
from surveil.estimation.table import CELL_NAMES, CaptureTable, Cells, History, Stratum

# The reviewed pool members that close a merged stratum: the fewest that have a variance. Many
# more would join strata whose rates are far apart.
ENOUGH = 2


@dataclass(frozen=True)
class Merging:
    """Which of a table's strata are estimated together, and on whose account."""

    merged: tuple[tuple[str, ...], ...]
    """The labels of each set of strata that are added together."""
    unreviewed: tuple[str, ...]
    """The labels of the strata that have pool members and no result for any of them."""


def merge_strata(table: CaptureTable) -> CaptureTable:
    """The table as estimators see it."""
    return replace(table, strata=tuple(map(_added, _sets(table))))


def find_merging(table: CaptureTable) -> Merging | None:
    """What `merge_strata` does to a table; None if it leaves it as it is."""
    merged = tuple(tuple(one.label for one in some) for some in _sets(table) if len(some) > 1)
    if not merged:
        return None
    unreviewed = [s for s in table.strata if s.cells.n37 and not s.cells.n15 + s.cells.n6]
    return Merging(merged, tuple(one.label for one in unreviewed))


def merge_tables(tables: Tables) -> Iterator[Tables]:
    """Many tables at once as estimators see them, sorted into those with equally many strata.

    The largest piece comes first.
    """
    counts, rank, oversampled = tables
    if counts.shape[1] == 1:
        yield tables
        return
    counts = _gathered(counts, _table_leaders(tables))
    kept = counts.any(axis=2)
    strata = kept.sum(axis=1)
    numbers, how_many = np.unique(strata, return_counts=True)
    for number in numbers[np.argsort(-how_many, kind="stable")]:
        chosen = kept & (strata == number)[:, None]
        yield Tables(
            counts[chosen].reshape(-1, number, len(CELL_NAMES)),
            rank[chosen].reshape(-1, number),
            oversampled[chosen].reshape(-1, number),
        )


def merge_pools(
    batch: Batch, positive: Array, negative: Array, unsampled: Array
) -> tuple[Array, Array, Array]:
    """The counts of a pool of your own choosing, with strata merged by that pool's results.

    Args:
        batch: The tables that the counts are from.
        positive: The pool's members whom the anchor found positive, by table and stratum.
        negative: Those whom it found negative.
        unsampled: Those with no result.

    Returns:
        The same three counts in the same shape. A stratum that has joined another holds zeros.
    """
    leaders = _leaders(positive + negative, unsampled > 0, batch.rank, batch.oversampled > 0)
    counts = np.stack([positive, negative, unsampled], axis=-1).astype(np.int64)
    merged = _gathered(counts, leaders).astype(float)
    return merged[..., 0], merged[..., 1], merged[..., 2]


def _table_leaders(tables: Tables) -> Counts:
    counts, rank, oversampled = tables
    n15, n6, n37 = (counts[..., CELL_NAMES.index(name)] for name in ("n15", "n6", "n37"))
    reviewed = n15 + n6
    # With no result at all there is no estimate either way, and its reason names the strata.
    return _leaders(reviewed, (n37 > 0) & reviewed.any(axis=1, keepdims=True), rank, oversampled)


def _leaders(
    reviewed: Array | Counts, unsampled: Mask, rank: Array | Counts, oversampled: Mask
) -> Counts:
    """For each table and stratum, the first stratum of the merged one that it belongs to."""
    # A line with no result at all can only join the other.
    has_result = [(reviewed * line).any(axis=1) for line in (oversampled, ~oversampled)]
    apart = oversampled & np.all(has_result, axis=0)[:, None]
    own, rest = (_along(reviewed * line, unsampled & line, rank) for line in (apart, ~apart))
    return np.where(apart, own, rest)


def _along(reviewed: Array | Counts, unsampled: Mask, rank: Array | Counts) -> Counts:
    """The leaders of one line of strata. Those that are not in it have no pool."""
    leaders = np.tile(np.arange(reviewed.shape[1]), (len(reviewed), 1))
    rows = np.flatnonzero((unsampled & (reviewed == 0)).any(axis=1))
    if not rows.size:
        return leaders
    has_pool = unsampled | (reviewed > 0)
    previous = current = np.full(len(rows), -1)
    held = np.full(len(rows), ENOUGH)
    for stratum in np.argsort(rank[rows], axis=1, kind="stable").T:
        joins = has_pool[rows, stratum]
        opens = joins & (held >= ENOUGH)
        previous, current = np.where(opens, current, previous), np.where(opens, stratum, current)
        held = np.where(opens, 0, held) + reviewed[rows, stratum]
        leaders[rows, stratum] = np.where(joins, current, stratum)
    left_over = (leaders[rows] == current[:, None]) & ((held < ENOUGH) & (previous >= 0))[:, None]
    leaders[rows] = np.where(left_over, previous[:, None], leaders[rows])
    return leaders


def _gathered(counts: Counts, leaders: Counts) -> Counts:
    """Move each stratum's counts to its leader."""
    tables, strata = np.nonzero(leaders != np.arange(leaders.shape[1]))
    gathered = counts.copy()
    gathered[tables, strata] = 0
    np.add.at(gathered, (tables, leaders[tables, strata]), counts[tables, strata])
    return gathered


def _sets(table: CaptureTable) -> list[list[Stratum]]:
    """The strata that are added together, each set in order of sampling fraction."""
    tables = Tables.of(table)
    leaders = _table_leaders(tables)[0]
    sets = defaultdict(list)
    for index in np.argsort(tables.rank[0]):
        sets[leaders[index]].append(table.strata[index])
    return [sets[leader] for leader in sorted(sets)]


def _added(strata: Sequence[Stratum]) -> Stratum:
    if len(strata) == 1:
        return strata[0]
    cells = Cells.total(one.cells for one in strata)
    values = {
        column: " + ".join(dict.fromkeys(one.values.get(column, "") for one in strata))
        for column in strata[0].values
    }
    members: Counter[History] = Counter()
    for history in (history for one in strata for history in one.histories):
        members[replace(history, members=0)] += history.members
    histories = tuple(replace(history, members=count) for history, count in members.items())
    drawn = [s.sampling_fraction * s.cells.size for s in strata if s.sampling_fraction is not None]
    fraction = sum(drawn) / cells.size if len(drawn) == len(strata) else None
    return Stratum(cells, values, histories, fraction, strata[0].oversampled)
