"""OpenDocument spreadsheets, .ods, as LibreOffice and other programs save them."""

from datetime import date

from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, GridBuilder, Merge
from surveil.readers.formats.workbooks.markup import XmlReader, by_local_name, local
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, not_a_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_EPOCH

CELLS = ("table-cell", "covered-table-cell")
MOST_SPACES = 100


def read_ods(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        package = Package(source.whole())
        reader = _Reader(source.size)
        reader.read(package.blocks("content.xml"))
    if not reader.is_spreadsheet:
        raise not_a_workbook()

    def load(name: str) -> Grid:
        builder, style = reader.sheets[name]
        return builder.grid(is_visible=style not in reader.hidden_styles)

    return read_workbook(list(reader.sheets), load, mapping, epoch=reader.epoch)


class _Reader(XmlReader):
    """Reads every sheet. One element may stand for many equal rows or cells."""

    def __init__(self, file_size: int) -> None:
        super().__init__()
        self.is_spreadsheet = False
        self.sheets: dict[str, tuple[GridBuilder, str | None]] = {}
        """Each sheet's cells and style."""
        self.hidden_styles: set[str] = set()
        self.epoch = EXCEL_EPOCH
        self._file_size = file_size
        self._sheet, self._style = GridBuilder(file_size), ""
        self._rows = self._columns = range(0)
        self._written = self._filled = 0
        self._cell: dict[str, str] = {}
        self._is_error = False
        self._texts: list[str] = []
        self._within: list[str] = []
        """The elements that are open in a cell, starting with the cell."""
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, about = local(tag), by_local_name(attributes)
        if self._within:
            self._start_in_cell(name, about)
        elif name in CELLS:
            self._columns = _following(self._columns, about.get("number-columns-repeated"))
            self._cell, self._within, self._texts = about, [name], []
            self._is_error = "formula" in about and "error" in attributes.values()
        elif name == "table-row":
            self._rows = _following(self._rows, about.get("number-rows-repeated"))
            self._columns = range(0)
            if about.get("visibility") in ("collapse", "filter"):
                self._sheet.details.hidden.append(self._rows)
        elif name == "table":
            self._sheet, self._rows = GridBuilder(self._file_size), range(0)
            if about.get("name"):
                self.sheets[about["name"]] = self._sheet, about.get("style-name")
        elif name == "style":
            self._style = about.get("name", "")
        elif name == "table-properties" and about.get("display") == "false":
            self.hidden_styles.add(self._style)
        elif name == "null-date" and (day := about.get("date-value")):
            self.epoch = date.fromisoformat(day[:10])
        elif name == "spreadsheet":
            self.is_spreadsheet = True

    def _start_in_cell(self, name: str, about: dict[str, str]) -> None:
        self._within.append(name)
        if name == "s":
            self._text(" " * min(int(about.get("c", 1)), MOST_SPACES))
        elif name == "tab":
            self._text("\t")
        elif name == "line-break" or (name == "p" and self._texts):
            self._text("\n")

    def _text(self, text: str) -> None:
        # Only a cell's own paragraphs are its text: not its indentation, comment or drawing.
        if self._within[1:2] == ["p"] and "annotation" not in self._within:
            self._texts.append(text)

    def _end(self, _tag: str) -> None:
        if self._within:
            self._within.pop()
            if not self._within and (value := self._value()) != "":
                self._put(value)

    def _value(self) -> str | float:
        cell, text = self._cell, "".join(self._texts)
        if self._is_error:
            return ERROR_TEXT
        if cell.get("value") and cell.get("value-type") != "string":
            return float(cell["value"])
        stored = (cell.get(f"{kind}-value") for kind in ("date", "boolean", "string"))
        return next(filter(None, stored), text)

    def _put(self, value: str | float) -> None:
        self._written += 1
        self._filled += len(self._rows) * len(self._columns)
        limits.check_cells(self._filled, self._written)
        down = int(self._cell.get("number-rows-spanned", 1)) - 1
        across = int(self._cell.get("number-columns-spanned", 1)) - 1
        for row in self._rows:
            for column in self._columns:
                self._sheet.put(row, column, value)
            if down or across:
                left = self._columns.start
                self._sheet.details.merges.append(Merge(row, left, row + down, left + across))


def _following(before: range, repeated: str | None) -> range:
    return range(before.stop, before.stop + max(int(repeated or 1), 1))
