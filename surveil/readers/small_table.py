"""Reading a small file of settings or decisions, in any format that an export may have."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from surveil.common.errors import Problem
from surveil.common.files import StrPath
from surveil.common.text import column_name
from surveil.model.mapping import ColumnMapping
from surveil.readers.columns import Columns
from surveil.readers.formats.detect import open_table
from surveil.readers.formats.garbled import refuse_nuls
from surveil.readers.formats.hidden_rows import apply_hidden_rows
from surveil.readers.formats.source import open_source
from surveil.readers.problems import ReadError, refusing

MOST_FAULTS_SHOWN = 5


@dataclass(frozen=True)
class SmallTable:
    columns: tuple[str, ...]
    """The names of the columns, as `column_name` spells them."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its trimmed text by column."""
    notes: tuple[str, ...] = ()
    """What was left out, such as titles."""
    numeric: frozenset[str] = frozenset()
    """The columns with cells that were stored as numbers, which keep no leading zeros."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """Each column's name as the file spells it."""


def read_small_table(
    path: StrPath, *, is_ours: bool = False, key_column: str | None = None
) -> SmallTable:
    """Read a whole table into memory.

    With `is_ours` (a sheet that surveil wrote), hidden rows are read too. A row with a plausible
    value in `key_column` is never dropped as a footnote.
    """
    mapping = ColumnMapping(id_column=key_column, no_id=not key_column)
    with refusing(path, "could not be read", has_options=False):
        table = open_table(open_source(Path(path), mapping), mapping)
        table, hidden = apply_hidden_rows(table, "read" if is_ours else None)
        columns = Columns(table.headers)
        names = filter(None, map(column_name, table.headers))
        keys = {name: key for name in names if (key := columns.find([name]))}
        if not keys:
            raise ReadError.because(
                "no-header", "It has no header.", "Name its columns in the first row."
            )
        rows = []
        faults: list[Problem] = []
        for frame in table.read(list(keys.values())):
            refuse_nuls(table, frame, keys.values())
            for *cells, line, fault in frame.iter_rows():
                if fault and len(faults) < MOST_FAULTS_SHOWN:
                    message = f"{fault} on line {line}."
                    faults.append(
                        Problem("ragged-rows", message, table.fault_remedy, lines=(line,))
                    )
                rows.append((line, {n: cell or "" for n, cell in zip(keys, cells, strict=True)}))
        if problems := [*hidden, *columns.problems, *faults]:
            raise ReadError(*problems)
        numeric = frozenset(name for name, key in keys.items() if table.holds_numbers(key))
    if "encoding" in table.notes:
        table.notes["encoding"] = (
            "The text was read as Windows-1252. If it is not, save it as UTF-8."
        )
    headers = {name: columns.headers[key] for name, key in keys.items()}
    return SmallTable(tuple(keys), rows, tuple(table.notes.values()), numeric, headers)
