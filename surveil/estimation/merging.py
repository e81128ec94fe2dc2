"""Merging strata when one has pool members and no result for any of them.

    stratum                  A    B    C    D    E
    sampling fraction       1%   2%   3%   9%  10%
    reviewed pool members    0    1    3    5    1     gives A + B + C, and D + E

Strata that were sampled at similar rates can be added without bias. So they are sorted by sampling
fraction, and neighbours are added until each merged stratum has two results. A remainder joins the
merged stratum before it. Strata of signalled members are merged only with each other: they were
sampled heavily because so many of them are cases.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from surveil.estimation.batch import Array, Batch, Counts, Mask, Tables
from surveil.estimation.table import (
    CELL_NAMES,
    CaptureTable,
    Cells,
    History,
    Losses,
    Stratum,
    mean_risk,
)

# A merged stratum is complete with this many reviewed pool members, the fewest that give a
# variance. Asking for many more would join strata whose rates are far apart.
ENOUGH_RESULTS = 2
_POOL = [CELL_NAMES.index(name) for name in ("n15", "n6", "n37")]

Amounts = TypeVar("Amounts", Counts, Array)


@dataclass(frozen=True)
class Merging:
    """Which of a table's strata are estimated together, and which ones made that necessary."""

    merged: tuple[tuple[str, ...], ...]
    """The labels of each set of strata that are added together."""
    unreviewed: tuple[str, ...]
    """The labels of the strata that have pool members and no result for any of them."""


def merge_strata(table: CaptureTable) -> CaptureTable:
    """Return the table with its strata merged, as estimators see it."""
    return replace(table, strata=tuple(map(_add_strata, _strata_to_add(table))))


def find_merging(table: CaptureTable) -> Merging | None:
    """Describe what `merge_strata` does to a table, or return None if it merges nothing."""
    merged = tuple(
        tuple(one.label for one in some) for some in _strata_to_add(table) if len(some) > 1
    )
    if not merged:
        return None
    unreviewed = [s for s in table.strata if s.cells.n37 and not s.cells.n15 + s.cells.n6]
    return Merging(merged, tuple(one.label for one in unreviewed))


def merge_tables(tables: Tables) -> Iterator[Tables]:
    """Merge the strata of many tables, and yield them by number of strata, commonest first."""
    counts, rank, oversampled, risk = tables
    if counts.shape[1] == 1:
        yield tables
        return
    targets = _table_targets(tables)
    if np.any(risk):
        pool = counts[..., _POOL].sum(axis=2)
        sums = _add_to_targets(np.stack([pool * risk, pool], axis=-1), targets)
        risk = np.where(sums[..., 1] > 0, sums[..., 0] / np.maximum(sums[..., 1], 1), risk)
    counts = _add_to_targets(counts, targets)
    kept = counts.any(axis=2)
    strata = kept.sum(axis=1)
    numbers, how_many = np.unique(strata, return_counts=True)
    for number in numbers[np.argsort(-how_many, kind="stable")]:
        chosen = kept & (strata == number)[:, None]
        yield Tables(
            counts[chosen].reshape(-1, number, len(CELL_NAMES)),
            rank[chosen].reshape(-1, number),
            oversampled[chosen].reshape(-1, number),
            np.broadcast_to(risk, chosen.shape)[chosen].reshape(-1, number),
        )


def merge_pools(
    batch: Batch, positive: Array, negative: Array, unsampled: Array
) -> tuple[Array, Array, Array]:
    """Merge strata for a pool that you define, according to that pool's own results.

    Args:
        batch: The tables that the counts are from.
        positive: The pool's members whom the anchor found positive, by table and stratum.
        negative: Those whom it found negative.
        unsampled: Those with no result.

    Returns:
        The same three counts in the same shape. A stratum that has joined another holds zeros.
    """
    targets = pool_targets(batch, positive + negative, unsampled)
    merged = _add_to_targets(np.stack([positive, negative, unsampled], axis=-1), targets)
    return merged[..., 0], merged[..., 1], merged[..., 2]


def pool_targets(batch: Batch, reviewed: Array, unsampled: Array) -> Counts:
    """Return, for each table and stratum, the index of the stratum that `merge_pools` adds it to.

    Args:
        batch: The tables that the counts are from.
        reviewed: The pool's members who have a result, by table and stratum.
        unsampled: Those with no result.
    """
    return _targets(reviewed, unsampled > 0, batch.rank, batch.oversampled > 0)


def pool_weights(reviewed: Array, unsampled: Array, rank: Counts, oversampled: Mask) -> Array:
    """Return each pool's members for each result, once strata are merged as in `merge_pools`.

    The counts have a row for each class of member and a column for each stratum.
    """
    shape = reviewed.shape
    targets = _targets(
        reviewed, unsampled > 0, np.broadcast_to(rank, shape), np.broadcast_to(oversampled, shape)
    )
    merged = _add_to_targets(np.stack([reviewed, unsampled], axis=-1), targets)
    weights: Array = merged.sum(axis=-1) / np.maximum(merged[..., 0], 1)
    return np.take_along_axis(weights, targets, axis=1)


def _table_targets(tables: Tables) -> Counts:
    counts, rank, oversampled, _ = tables
    n15, n6, n37 = (counts[..., cell] for cell in _POOL)
    reviewed = n15 + n6
    # With no result at all there is no estimate either way, and its reason names the strata.
    return _targets(reviewed, (n37 > 0) & reviewed.any(axis=1, keepdims=True), rank, oversampled)


def _targets(
    reviewed: Array | Counts, unsampled: Mask, rank: Array | Counts, oversampled: Mask
) -> Counts:
    """Return, for each table and stratum, the index of the stratum that it is added to."""
    # The oversampled strata are kept apart only if both they and the others have a result.
    has_result = [(reviewed * some).any(axis=1) for some in (oversampled, ~oversampled)]
    apart = oversampled & np.all(has_result, axis=0)[:, None]
    own, rest = (
        _targets_among(reviewed * some, unsampled & some, rank) for some in (apart, ~apart)
    )
    return np.where(apart, own, rest)


def _targets_among(reviewed: Array | Counts, unsampled: Mask, rank: Array | Counts) -> Counts:
    """Return the targets among the strata that have a pool. Any other is its own target."""
    targets = np.tile(np.arange(reviewed.shape[1]), (len(reviewed), 1))
    rows = np.flatnonzero((unsampled & (reviewed == 0)).any(axis=1))
    if not rows.size:
        return targets
    has_pool = unsampled | (reviewed > 0)
    previous = current = np.full(len(rows), -1)
    results = np.full(len(rows), ENOUGH_RESULTS)
    for stratum in np.argsort(rank[rows], axis=1, kind="stable").T:
        joins = has_pool[rows, stratum]
        starts_new = joins & (results >= ENOUGH_RESULTS)
        previous = np.where(starts_new, current, previous)
        current = np.where(starts_new, stratum, current)
        results = np.where(starts_new, 0, results) + reviewed[rows, stratum]
        targets[rows, stratum] = np.where(joins, current, stratum)
    last_is_short = (results < ENOUGH_RESULTS) & (previous >= 0)
    left_over = (targets[rows] == current[:, None]) & last_is_short[:, None]
    targets[rows] = np.where(left_over, previous[:, None], targets[rows])
    return targets


def _add_to_targets(counts: Amounts, targets: Counts) -> Amounts:
    tables, strata = np.nonzero(targets != np.arange(targets.shape[1]))
    gathered = counts.copy()
    gathered[tables, strata] = 0
    np.add.at(gathered, (tables, targets[tables, strata]), counts[tables, strata])
    return gathered


def _strata_to_add(table: CaptureTable) -> list[list[Stratum]]:
    """Return the sets of strata that are added together, each in order of sampling fraction."""
    tables = Tables.of(table)
    targets = _table_targets(tables)[0]
    sets = defaultdict(list)
    for index in np.argsort(tables.rank[0]):
        sets[targets[index]].append(table.strata[index])
    return [sets[target] for target in sorted(sets)]


def _add_strata(strata: Sequence[Stratum]) -> Stratum:
    if len(strata) == 1:
        return strata[0]
    cells = Cells.total(one.cells for one in strata)
    values = {
        column: " + ".join(filter(None, dict.fromkeys(one.values.get(column) for one in strata)))
        for column in strata[0].values
    }
    members: Counter[History] = Counter()
    for history in (history for one in strata for history in one.histories):
        members[replace(history, members=0)] += history.members
    histories = tuple(replace(history, members=count) for history, count in members.items())
    drawn = [s.sampling_fraction * s.cells.size for s in strata if s.sampling_fraction is not None]
    fraction = sum(drawn) / cells.size if len(drawn) == len(strata) else None
    return Stratum(
        cells,
        values,
        histories,
        fraction,
        strata[0].oversampled,
        Losses.total(one.losses for one in strata),
        mean_risk(strata),
    )
