"""OpenDocument spreadsheets, .ods, as LibreOffice saves them."""

from datetime import date

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import Merge, SheetDetails
from surveil.readers.formats.workbooks.markup import XmlReader, by_local_name, local
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, grid_loader, not_a_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_EPOCH


def read_ods(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        package = Package(source.whole())
        if b"spreadsheet" not in package.read("mimetype"):
            raise not_a_workbook()
        reader = _DetailsReader()
        reader.read(package.blocks("content.xml"))
        load = grid_loader(package.content, reader.sheets.get)
    return read_workbook(list(reader.sheets), load, mapping, epoch=reader.epoch)


class _DetailsReader(XmlReader):
    """Collects each sheet's details. One element may stand for many equal rows or cells."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: dict[str, SheetDetails] = {}
        self.epoch = EXCEL_EPOCH
        self._details = SheetDetails()
        self._rows = self._columns = range(0)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local(tag)
        if name in ("table-cell", "covered-table-cell"):
            self._cell(by_local_name(attributes), is_error="error" in attributes.values())
        elif name == "table-row":
            about = by_local_name(attributes)
            self._rows = _following(self._rows, about.get("number-rows-repeated"))
            self._columns = range(0)
            if about.get("visibility") in ("collapse", "filter"):
                self._details.hidden.append(self._rows)
        elif name == "table":
            self._details, self._rows = SheetDetails(), range(0)
            if sheet := by_local_name(attributes).get("name"):
                self.sheets[sheet] = self._details
        elif name == "null-date" and (day := by_local_name(attributes).get("date-value")):
            self.epoch = date.fromisoformat(day[:10])

    def _cell(self, about: dict[str, str], *, is_error: bool) -> None:
        rows = self._rows
        columns = self._columns = _following(self._columns, about.get("number-columns-repeated"))
        if "value-type" in about or "formula" in about:
            self._details.include(rows[-1], columns[-1])
        if "formula" in about and is_error:
            self._details.errors += [(row, column) for row in rows for column in columns]
        height = int(about.get("number-rows-spanned", 1))
        width = int(about.get("number-columns-spanned", 1))
        if height * width > 1 and "value-type" in about:
            left = columns.start
            self._details.merges += [Merge(r, left, r + height - 1, left + width - 1) for r in rows]


def _following(before: range, repeated: str | None) -> range:
    return range(before.stop, before.stop + int(repeated or 1))
