"""Excel's "XML Spreadsheet 2003" (SpreadsheetML), which web applications often name .xls."""

from contextlib import suppress

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, GridBuilder, Merge
from surveil.readers.formats.workbooks.markup import XmlReader, by_local_name, local, markup_text
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH


def read_xml(source: Source, mapping: ColumnMapping) -> Table:
    notes: dict[str, str] = {}
    text = markup_text(source.whole(), mapping, notes)
    reader = _Reader(source.size)
    with failing_as_damaged("workbook"):
        # Pages made from templates often start with a blank line, which XML forbids.
        reader.read([text.lstrip()])
    return read_workbook(
        list(reader.sheets),
        lambda name: reader.sheets[name].grid(is_visible=name not in reader.hidden_sheets),
        mapping,
        epoch=reader.epoch,
        notes=notes,
    )


class _Reader(XmlReader):
    def __init__(self, file_size: int) -> None:
        super().__init__()
        self._file_size = file_size
        self.sheets: dict[str, GridBuilder] = {}
        self.hidden_sheets: set[str] = set()
        self.epoch = EXCEL_EPOCH
        self._name, self._sheet = "", GridBuilder(file_size)
        self._row = self._column = self._next_row = self._next_column = 0
        self._type, self._in_comment = "", False
        self._texts: list[str] = []
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._texts.append

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, about = local(tag), by_local_name(attributes)
        if name == "Cell":
            row, column = self._row, int(about.get("Index", self._next_column + 1)) - 1
            down, across = int(about.get("MergeDown", 0)), int(about.get("MergeAcross", 0))
            self._column, self._next_column = column, column + across + 1
            if down or across:
                self._sheet.details.merges.append(Merge(row, column, row + down, column + across))
            if "Formula" in about:
                self._sheet.put(row, column, ERROR_TEXT)
        elif name in ("Data", "Visible"):
            self._type = about.get("Type", "")
            self._texts.clear()
        elif name == "Row":
            self._row, self._next_column = int(about.get("Index", self._next_row + 1)) - 1, 0
            self._next_row = self._row + int(about.get("Span", 0)) + 1
            if about.get("Hidden") == "1":
                self._sheet.details.hidden.append(range(self._row, self._next_row))
        elif name == "Comment":
            self._in_comment = True
        elif name == "Worksheet":
            self._name = about.get("Name") or f"Sheet{len(self.sheets) + 1}"
            self._sheet, self._next_row = GridBuilder(self._file_size), 0
            self.sheets[self._name] = self._sheet
        elif name == "Date1904":
            self.epoch = EXCEL_1904_EPOCH

    def _end(self, tag: str) -> None:
        name = local(tag)
        if name == "Comment":
            self._in_comment = False
        elif name == "Data" and not self._in_comment:
            self._sheet.put(self._row, self._column, self._value("".join(self._texts)))
        elif name == "Visible" and "Hidden" in "".join(self._texts):
            self.hidden_sheets.add(self._name)

    def _value(self, text: str) -> str | float:
        if self._type == "Number":
            with suppress(ValueError):
                return float(text)
        if self._type == "Boolean":
            return {"1": "true", "0": "false"}.get(text.strip(), text)
        # A space, which is trimmed later, takes the place of a formula's ERROR_TEXT.
        return ERROR_TEXT if self._type == "Error" else text or " "
