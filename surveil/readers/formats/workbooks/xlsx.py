"""Excel workbooks, .xlsx and .xlsm.

fastexcel reads a regular sheet: see `regular_xlsx.py`. Any other is read here, a cell at a time,
which is slower but takes any spelling of the XML, and memory only for the filled cells.
"""

import re
from contextlib import suppress
from datetime import date
from functools import cache

from defusedxml.ElementTree import fromstring

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, GridBuilder, as_date
from surveil.readers.formats.workbooks.markup import XmlReader, local
from surveil.readers.formats.workbooks.regular_xlsx import RegularSheets, merge_of, place_of
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, date_styles, not_a_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH

TRUE = ("1", "true")
ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
"""How Excel writes a character that XML cannot hold."""


def read_xlsx(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        package = Package(source.whole())
        book = fromstring(package.read(package.main_part()))
        if book.find("{*}sheets") is None:
            raise not_a_workbook()
        links = package.relationships(package.main_part())
        sheets = {
            sheet.attrib["name"]: (links.get(link), sheet.get("state", "visible") == "visible")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }
        styles = _date_styles(package)
        regular = RegularSheets(package)
    is_1904 = any(each.get("date1904") in TRUE for each in book.iterfind("{*}workbookPr"))
    epoch = EXCEL_1904_EPOCH if is_1904 else EXCEL_EPOCH
    strings = cache(lambda: _StringsReader(package).strings)

    def load(name: str) -> Grid:
        (link, is_visible), builder = sheets[name], GridBuilder(source.size)
        if link and link.kind == "worksheet":
            with failing_as_damaged("workbook"):
                if grid := regular.grid(name, link.part, is_visible=is_visible):
                    return grid
                _SheetReader(builder, strings(), styles, epoch).read(package.blocks(link.part))
        return builder.grid(is_visible=is_visible)

    return read_workbook(list(sheets), load, mapping, epoch=epoch)


def _date_styles(package: Package) -> set[int]:
    if not (part := package.shared_part("styles")):
        return set()
    styles = fromstring(package.read(part))
    codes = {
        int(each.get("numFmtId", 0)): each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = [int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/{*}xf")]
    return date_styles(formats, codes)


class _TextReader(XmlReader):
    """Gathers the text of `v` and `t` elements, except a guide to pronunciation (`rPh`)."""

    def __init__(self) -> None:
        super().__init__()
        self._texts: list[str] = []
        self._in_guide = False
        self.parser.EndElementHandler = self.end

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local(tag)
        if name in ("v", "t") and not self._in_guide:
            self._texts.append("")
            self.parser.CharacterDataHandler = self._texts.append
        elif name == "rPh":
            self._in_guide = True

    def end(self, tag: str) -> None:
        self.parser.CharacterDataHandler = None
        if local(tag) == "rPh":
            self._in_guide = False

    def take_text(self) -> str:
        text = "".join(self._texts)
        self._texts.clear()
        return ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


class _StringsReader(_TextReader):
    def __init__(self, package: Package) -> None:
        super().__init__()
        self.strings: list[str] = []
        if part := package.shared_part("sharedStrings"):
            self.read(package.blocks(part))

    def end(self, tag: str) -> None:
        super().end(tag)
        if local(tag) == "si":
            self.strings.append(self.take_text())


class _SheetReader(_TextReader):
    def __init__(
        self, builder: GridBuilder, strings: list[str], styles: set[int], epoch: date
    ) -> None:
        """`styles` are those that show a date."""
        super().__init__()
        self._builder, self._strings, self._styles, self._epoch = builder, strings, styles, epoch
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._has_formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local(tag)
        if name == "c":
            self._cell, self._has_formula = attributes, False
            self._texts.clear()
            if "r" in attributes:
                self._row, self._column = place_of(attributes["r"])
            else:
                self._column += 1
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in TRUE or float(attributes.get("ht") or 1) == 0:
                self._builder.details.hidden.append(range(self._row, self._row + 1))
        elif name == "f":
            self._has_formula = True
        elif name == "mergeCell":
            self._builder.details.merges.append(merge_of(attributes["ref"]))
        else:
            super().start(tag, attributes)

    def end(self, tag: str) -> None:
        if local(tag) == "c":
            self._builder.put(self._row, self._column, self._value())
        else:
            super().end(tag)

    def _value(self) -> str | float:
        kind, has_value, text = self._cell.get("t", "n"), bool(self._texts), self.take_text()
        if not text.strip():
            gives_empty_text = has_value and kind in ("str", "inlineStr")
            return ERROR_TEXT if self._has_formula and not gives_empty_text else ""
        if kind == "s":
            return self._strings[int(text)] if text.strip().isdecimal() else ERROR_TEXT
        if kind == "b":
            return "true" if text.strip().lower() in TRUE else "false"
        if kind == "n":
            with suppress(ValueError):
                is_date = int(self._cell.get("s") or 0) in self._styles
                return as_date(float(text), self._epoch) if is_date else float(text)
        return ERROR_TEXT if kind == "e" else text
