"""The counts that a reader could work out from an estimate. A public report must protect them."""

from collections.abc import Sequence
from typing import overload

from surveil.estimation.batch import Array, Batch
from surveil.estimation.table import CELL_NAMES, Cells

COUNT_NAMES = (*CELL_NAMES, "size", "sampled", "recorded")
EVERY_COUNT = (
    *CELL_NAMES,
    "n15 - n1",
    "n15 - n1 - discordant",
    "n37 - n3",
    "n6 - false_negatives",
    "n15 - signalled_negative",
    "n15 - signalled_negative - discordant",
    "n37 - signalled_unsampled",
    "n6 - signalled_positive",
)
"""What an estimator that declares nothing may reveal, beside the capture histories."""


def is_count(text: object) -> bool:
    """Return True for a count's name, or a difference of counts such as `n15 - discordant`."""
    return isinstance(text, str) and all(name in COUNT_NAMES for name in _terms(text))


@overload
def revealed_counts(reveals: Sequence[str], cells: Cells) -> tuple[int, ...]: ...
@overload
def revealed_counts(reveals: Sequence[str], cells: Batch) -> tuple[Array, ...]: ...
def revealed_counts(reveals: Sequence[str], cells: Cells | Batch) -> tuple[int | Array, ...]:
    """Return the value in these cells of each count that `reveals` names."""
    return tuple(
        getattr(cells, whole) - sum(getattr(cells, part) for part in parts)
        for whole, *parts in map(_terms, reveals)
    )


def _terms(text: str) -> list[str]:
    return [name.strip() for name in text.split("-")]
