"""Reading a small file of settings or decisions, in any format that an export may have."""

from dataclasses import dataclass
from pathlib import Path

from surveil.files import StrPath
from surveil.mapping import ColumnMapping
from surveil.readers.columns import Columns
from surveil.readers.formats.detect import open_table
from surveil.readers.formats.source import open_source
from surveil.readers.problems import ReadError, refusing
from surveil.readers.rows import FAULT_REMEDY
from surveil.text import column_name


@dataclass(frozen=True)
class SmallTable:
    columns: tuple[str, ...]
    """As `column_name` spells them."""
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line, and its trimmed text by column."""
    notes: tuple[str, ...] = ()
    """What was left out, such as titles."""


def read_small_table(
    path: StrPath, *, sheet: str | None = None, encoding: str | None = None
) -> SmallTable:
    mapping = ColumnMapping(sheet=sheet, encoding=encoding, no_id=True)
    with refusing(path, "could not be read"):
        table = open_table(open_source(Path(path), mapping), mapping)
        columns = Columns(table.headers)
        keys = {name: columns.find([name]) for name in map(column_name, table.headers) if name}
        if not keys:
            raise ReadError("It has no header.\nName its columns in the first row.")
        problems, rows = columns.problems, []
        for frame in table.read([key for key in keys.values() if key]):
            for *cells, line, fault in frame.iter_rows():
                if fault and len(problems) < 5:
                    problems.append(f"{fault} on line {line}.\n{FAULT_REMEDY}")
                rows.append((line, {n: cell or "" for n, cell in zip(keys, cells, strict=True)}))
        if problems:
            raise ReadError(*dict.fromkeys(problems))
    return SmallTable(tuple(keys), rows, tuple(table.notes.values()))
