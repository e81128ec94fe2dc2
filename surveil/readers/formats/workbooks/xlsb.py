"""Excel's binary workbooks, .xlsb, whose records are as in Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import Merge, SheetDetails
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, grid_loader
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH

ROW, WORKBOOK_PROPERTIES, SHEET, MERGE = 0, 153, 156, 176
FILLED_CELLS, ERROR_CELLS = range(2, 12), (3, 11)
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
                sheets[_text(rest)[0]] = links[link] if link else None

        def details_of(name: str) -> SheetDetails | None:
            link = sheets[name]
            return _details(package.read(link.part)) if link and link.kind == "worksheet" else None

        load = grid_loader(package.as_excel_packs_it(), details_of)
    return read_workbook(list(sheets), load, mapping, epoch=epoch)


def _details(part: bytes) -> SheetDetails:
    details, row = SheetDetails(), 0
    for kind, record in _records(part):
        if kind in FILLED_CELLS:
            (column,) = unpack_from("<I", record)
            details.include(row, column)
            if kind in ERROR_CELLS:
                details.errors.append((row, column))
        elif kind == ROW:
            (row,) = unpack_from("<I", record)
            if record[11] & ROW_IS_HIDDEN:
                details.hidden.append(range(row, row + 1))
        elif kind == MERGE:
            top, bottom, left, right = unpack_from("<4I", record)
            details.merges.append(Merge(top, left, bottom, right))
    return details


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
