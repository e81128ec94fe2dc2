"""Which roster columns may divide a cohort, and which values they have."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection

from surveil.common.arguments import require_sequences
from surveil.common.errors import SurveilError
from surveil.common.names import folded
from surveil.common.text import column_name, counted, listed, natural_order
from surveil.model.bands import parse_bands
from surveil.store.bands import count_values
from surveil.store.cohorts import Roster, get_roster
from surveil.store.imports import get_import
from surveil.store.members import Place, count_members, lines_with_blank
from surveil.tabulation.bands import LINES_SHOWN, check_bands, named_bands
from surveil.tabulation.model import BLANK_GROUP


def resolve_columns(
    roster: Roster, columns: Sequence[str], option: str = "strata"
) -> tuple[str, ...]:
    """Return the roster's names for these columns. Refuse any that could identify a patient."""
    require_sequences(**{option: columns})
    for column in columns:
        if column_name(column) in roster.groupable:
            continue
        code, cause = "no-such-roster-column", f'The roster has no column "{column}".'
        if column_name(column) in roster.columns:
            code = "identifying-column"
            cause = f'Column "{column}" could identify patients, so it cannot divide the cohort.'
        remedy = "Ingest a roster with a column such as hospital or age group."
        if roster.groupable:
            remedy = f"Choose from: {listed(roster.groupable, 30)}."
        if code == "identifying-column" and option != "strata":
            remedy += " Numbers and dates can be banded, as in age:50,65 or diagnosed:year."
        choices = tuple(roster.groupable)
        raise SurveilError.because(
            code, cause, remedy, column=column, option=option, choices=choices, otherwise=remedy
        )
    return tuple(dict.fromkeys(map(column_name, columns)))


def resolve_groups(
    connection: Connection, rosters: Sequence[Roster], columns: Sequence[str], option: str
) -> tuple[str, ...]:
    """Return the names of these columns, or bands of columns, to divide a question by."""
    require_sequences(**{option: columns})
    names: list[str] = []
    for text in columns:
        if bands := named_bands(rosters[0], text, option):
            check_bands(connection, rosters, bands, option)
        names += [bands.name] if bands else resolve_columns(rosters[0], [text], option)
    return tuple(dict.fromkeys(names))


def label_order(column: str) -> Callable[[str], Any]:
    """Return the key that sorts a column's labels: bands from the lowest, and blanks last."""
    bands = parse_bands(column)
    places = {label: place for place, label in enumerate(bands.labels if bands else ())}
    return lambda label: (label == BLANK_GROUP, places.get(label, 0), natural_order(label))


def column_labels(connection: Connection, rosters: Sequence[int], column: str) -> list[str]:
    """Return the values that members have in a column, in order.

    Where rosters differ in a value's case or spacing, the first one's spelling is used.
    """
    values: list[str] = []
    for roster in reversed(rosters):
        if bands := parse_bands(column):
            written = count_values(connection, get_roster(connection, roster), bands)
            values += {bands.label(text) or "" for text in written}
        else:
            values += (value for (value,) in count_members(connection, roster, [column]))
    spellings = {folded(value): value or BLANK_GROUP for value in values}
    return sorted(spellings.values(), key=label_order(column))


def resolve_where(
    connection: Connection, rosters: Sequence[Roster], where: Mapping[str, str | Sequence[str]]
) -> dict[str, tuple[str, ...]]:
    """Return the conditions' columns and values as the roster spells them, in a fixed order."""
    asked: dict[str, list[str]] = {}
    for name, texts in where.items():
        (column,) = resolve_groups(connection, rosters, [name], "where")
        asked.setdefault(column, []).extend([texts] if isinstance(texts, str) else texts or [""])
    chosen = {}
    for column, texts in sorted(asked.items()):
        labels = column_labels(connection, [roster.id for roster in rosters], column)
        named = {label for text in texts for label in _named(str(text), column, labels)}
        chosen[column] = tuple(label for label in labels if label in named)
    return chosen


def _named(text: str, column: str, labels: Sequence[str]) -> Iterator[str]:
    """Yield the labels in a comma-separated list. A label may have commas of its own."""
    known = {folded(label): label for label in labels}
    parts = text.split(",")
    while parts:
        ends = (n for n in range(len(parts), 0, -1) if folded(",".join(parts[:n])) in known)
        if not (end := next(ends, 0)):
            raise SurveilError.because(
                "no-such-value",
                f'No member has "{parts[0].strip()}" in column "{column}".',
                f"Choose from: {listed(labels, 30)}.",
                column=column,
                option="where",
                choices=tuple(labels),
            )
        yield known[folded(",".join(parts[:end]))]
        parts = parts[end:]


def stratum_sizes(
    connection: Connection, roster: Roster, columns: Sequence[str]
) -> dict[Place, int]:
    """Return the number of members in each stratum, in order. Refuse blank values."""
    names = resolve_columns(roster, columns)
    sizes = count_members(connection, roster.id, names)
    for index, column in enumerate(names):
        if any(not place[index] for place in sizes):
            lines = lines_with_blank(connection, roster.id, column)
            file = get_import(connection, roster.id).file_name
            raise SurveilError.because(
                "blank-stratum",
                f'Column "{column}" cannot define strata: it is blank for '
                f"{counted(len(lines), 'member')} of {file} "
                f"({'line' if len(lines) == 1 else 'lines'} {listed(lines, LINES_SHOWN)}).",
                'Fill it in, with "not stated" if need be, and ingest the roster again.',
                file=file,
                lines=tuple(lines[:LINES_SHOWN]),
                column=column,
            )
    return dict(sorted(sizes.items()))
