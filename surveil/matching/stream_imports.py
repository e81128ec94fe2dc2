"""Which of a stream's imports need matching, on which columns, and what awaits review."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from sqlalchemy import Connection

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.text import column_name
from surveil.model.imports import Import, results_that_count
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import Stream
from surveil.store.imports import active_imports
from surveil.store.link_counts import count_doubtful


def matchable_imports(connection: Connection, stream: Stream) -> list[Import]:
    """Return the active imports that lack the roster's identifier. Refuse if there are none."""
    imports = [file for file in active_imports(connection, stream) if not file.mapping.has_id]
    if not imports:
        raise SurveilError.because(
            "nothing-to-match",
            f'Stream "{stream.name}" has nothing to match.',
            Message("Only files ingested with {no_id} or {link_on} need matching."),
        )
    return imports


def by_key(imports: Iterable[Import]) -> dict[tuple[str, ...], list[int]]:
    """Group imports' numbers by the columns that they link on. Demographics are under `()`."""
    numbers = defaultdict(list)
    for file in imports:
        if not file.mapping.has_id:
            numbers[tuple(map(column_name, file.mapping.link_on))].append(file.id)
    return dict(numbers)


def shown_fields(imports: Iterable[Import]) -> list[str]:
    """Return the fields that a reviewer sees: the keys, and then the demographics."""
    return list(dict.fromkeys(chain(*by_key(imports), DEMOGRAPHICS)))


def reviewed_results(active: Sequence[Import], *, negatives: bool = False) -> list[bool | None]:
    """Return the results for which a stream's doubtful records need review."""
    if negatives:
        return [True, False, None]
    return [*results_that_count(bool(active) and active[-1].mapping.negatives_final)]


def count_awaiting(connection: Connection, stream: Stream) -> int:
    active = active_imports(connection, stream)
    return count_doubtful(connection, [file.id for file in active], reviewed_results(active))
