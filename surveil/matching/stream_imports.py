"""Which of a stream's imports need matching, on which columns, and what awaits review."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from sqlalchemy import Connection

from surveil.common.errors import Problem, SurveilError, flag
from surveil.common.text import column_name
from surveil.model.imports import Import, results_that_count
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import (
    Stream,
)
from surveil.store.imports import active_imports
from surveil.store.link_counts import count_doubtful


def matchable_imports(connection: Connection, stream: Stream) -> list[Import]:
    """The active imports that lack the roster's identifier. There must be one."""
    imports = [file for file in active_imports(connection, stream) if not file.mapping.has_id]
    if not imports:
        raise SurveilError(
            Problem(
                "nothing-to-match",
                f'Stream "{stream.name}" has nothing to match.',
                f"Only files ingested with {flag('no_id')} or {flag('link_on')} need matching.",
            )
        )
    return imports


def by_key(imports: Iterable[Import]) -> dict[tuple[str, ...], list[int]]:
    """Imports' numbers by the columns they link on. Those with demographics are under `()`."""
    numbers = defaultdict(list)
    for file in imports:
        if not file.mapping.has_id:
            numbers[tuple(map(column_name, file.mapping.link_on))].append(file.id)
    return dict(numbers)


def shown_fields(imports: Iterable[Import]) -> list[str]:
    """Whoever chooses between two holders of one key needs to see who they are."""
    return list(dict.fromkeys(chain(*by_key(imports), DEMOGRAPHICS)))


def reviewed_results(active: Sequence[Import], *, negatives: bool = False) -> list[bool | None]:
    """The results for which a stream's doubtful records are given to a person."""
    if negatives:
        return [True, False, None]
    return [*results_that_count(bool(active) and active[-1].mapping.negatives_final)]


def count_awaiting(connection: Connection, stream: Stream) -> int:
    active = active_imports(connection, stream)
    return count_doubtful(connection, [file.id for file in active], reviewed_results(active))
