"""Excel's binary workbooks, .xlsb, whose records are as in Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from datetime import date
from struct import pack, unpack_from

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, GridBuilder, Merge, as_date
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, date_styles
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH

ROW, STRING, NUMBER_FORMAT, STYLE, END_OF_SHEET, WORKBOOK_PROPERTIES = 0, 19, 44, 47, 130, 153
SHEET, MERGE, CELL_STYLES = 156, 176, 617
BLANK, PACKED_NUMBER, ERROR, TRUTH, NUMBER, TEXT, SHARED_TEXT = range(1, 8)
RICH_TEXT = 62
# A formula's record starts as that of its value does.
CELLS = {kind: kind for kind in (*range(1, 8), RICH_TEXT)} | {
    8: TEXT,
    9: NUMBER,
    10: TRUTH,
    11: ERROR,
}
# A short record has no column: its cell follows the one before it.
SHORT_CELLS = {kind + 11: kind for kind in range(1, 8)}
ROW_IS_HIDDEN = 0x10


def read_xlsb(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        package = Package(source.whole())
        links = package.relationships(package.main_part())
        sheets, epoch = {}, EXCEL_EPOCH
        for kind, record in _records(package.read(package.main_part())):
            if kind == WORKBOOK_PROPERTIES and record[0] & 1:
                epoch = EXCEL_1904_EPOCH
            elif kind == SHEET:
                link, rest = _text(record[8:])
                sheets[_text(rest)[0]] = links[link] if link else None, record[0] == 0
        reader = _SheetReader(package, epoch)

    def load(name: str) -> Grid:
        (link, is_visible), builder = sheets[name], GridBuilder(source.size)
        if link and link.kind == "worksheet":
            with failing_as_damaged("workbook"):
                reader.read(package.read(link.part), builder)
        return builder.grid(is_visible=is_visible)

    return read_workbook(list(sheets), load, mapping, epoch=epoch)


class _SheetReader:
    def __init__(self, package: Package, epoch: date) -> None:
        strings, styles = map(package.shared_part, ("sharedStrings", "styles"))
        records = _records(package.read(strings) if strings else b"")
        self._strings = [_text(record[1:])[0] for kind, record in records if kind == STRING]
        self._epoch = epoch
        formats: list[int] = []
        codes = {}
        for kind, record in _records(package.read(styles) if styles else b""):
            if kind == NUMBER_FORMAT:
                codes[unpack_from("<H", record)[0]] = _text(record[2:])[0]
            elif kind == CELL_STYLES:
                formats.clear()  # Those before it were the named styles.
            elif kind == STYLE:
                formats.append(unpack_from("<H", record, 2)[0])
        self._date_styles = date_styles(formats, codes)

    def read(self, part: bytes, builder: GridBuilder) -> None:
        row, column = 0, -1
        for kind, record in _records(part):
            if kind in CELLS:
                (column,) = unpack_from("<I", record)
                builder.put(row, column, self._value(CELLS[kind], record[4:]))
            elif kind in SHORT_CELLS:
                column += 1
                builder.put(row, column, self._value(SHORT_CELLS[kind], record))
            elif kind == ROW:
                (row,), column = unpack_from("<I", record), -1
                if record[11] & ROW_IS_HIDDEN:
                    builder.details.hidden.append(range(row, row + 1))
            elif kind == MERGE:
                top, bottom, left, right = unpack_from("<4I", record)
                builder.details.merges.append(Merge(top, left, bottom, right))
            elif kind == END_OF_SHEET:
                return
        raise EOFError

    def _value(self, kind: int, cell: bytes) -> str | float:
        """Return the value of a cell, which starts with four bytes of style."""
        if kind == SHARED_TEXT:
            return self._strings[int.from_bytes(cell[4:8], "little")]
        if kind in (TEXT, RICH_TEXT):
            return _text(cell[4 if kind == TEXT else 5 :])[0]
        if kind in (NUMBER, PACKED_NUMBER):
            number = unpack_from("<d", cell, 4)[0] if kind == NUMBER else _unpacked(cell[4:])
            is_date = int.from_bytes(cell[:3], "little") in self._date_styles
            return as_date(number, self._epoch) if is_date else number
        if kind == TRUTH:
            return "true" if cell[4] else "false"
        return ERROR_TEXT if kind == ERROR else ""


def _unpacked(packed: bytes) -> float:
    """Read an RkNumber: 30 bits of an integer or of a double, perhaps in hundredths."""
    (bits,) = unpack_from("<i", packed)
    number: float = bits >> 2 if bits & 2 else unpack_from("<d", pack("<4xi", bits & ~3))[0]
    return number / 100 if bits & 1 else number


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(part):
        kind, position = _number(part, position)
        size, position = _number(part, position)
        yield kind, part[position : position + size]
        position += size


def _number(part: bytes, position: int) -> tuple[int, int]:
    """Read a number with seven bits in each byte. Return it and the position after it."""
    number = 0
    for shift in range(0, 28, 7):
        byte, position = part[position], position + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position


def _text(record: bytes) -> tuple[str, bytes]:
    """Return the text at the start of a record, and the bytes after it."""
    end = 4 + 2 * max(unpack_from("<i", record)[0], 0)
    return record[4:end].decode("utf-16-le"), record[end:]
