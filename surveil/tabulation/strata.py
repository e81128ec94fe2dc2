"""Which roster columns may divide a cohort."""

from collections.abc import Sequence

from sqlalchemy import Connection

from surveil.arguments import require_sequences
from surveil.errors import SurveilError
from surveil.store.catalog import Roster
from surveil.store.imports import get_import
from surveil.store.members import Place, count_members, lines_with_blank
from surveil.text import column_name, counted, listed


def resolve_columns(roster: Roster, columns: Sequence[str]) -> tuple[str, ...]:
    """The roster's names for these columns. Any that could identify a patient is refused."""
    require_sequences(strata=columns)
    for column in columns:
        if column_name(column) in roster.groupable:
            continue
        if column_name(column) in roster.columns:
            cause = f'Column "{column}" could identify patients, so it cannot divide the cohort.'
        else:
            cause = f'The roster has no column "{column}".'
        if roster.groupable:
            raise SurveilError(f"{cause} Choose from: {listed(roster.groupable, 30)}.")
        raise SurveilError(f"{cause} Ingest a roster with a column such as hospital or age group.")
    return tuple(dict.fromkeys(map(column_name, columns)))


def stratum_sizes(
    connection: Connection, roster: Roster, columns: Sequence[str]
) -> dict[Place, int]:
    """The number of members in each stratum, in order. Every member must have a stratum."""
    names = resolve_columns(roster, columns)
    sizes = count_members(connection, roster.id, names)
    for index, column in enumerate(names):
        if any(not place[index] for place in sizes):
            lines = lines_with_blank(connection, roster.id, column)
            raise SurveilError(
                f'Column "{column}" cannot define strata: it is blank for '
                f"{counted(len(lines), 'member')} of {get_import(connection, roster.id).file_name} "
                f"({'line' if len(lines) == 1 else 'lines'} {listed(lines)}).\n"
                '  Fill it in, with "not stated" if need be, and ingest the roster again.'
            )
    return dict(sorted(sizes.items()))
