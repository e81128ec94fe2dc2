"""Excel workbooks, .xlsx and .xlsm."""

from collections.abc import Iterable
from functools import cache, reduce
from string import ascii_letters, digits

from defusedxml.ElementTree import fromstring

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import Merge, SheetDetails
from surveil.readers.formats.workbooks.markup import XmlReader, local
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.formats.workbooks.zipped import Package, grid_loader, not_a_workbook
from surveil.readers.problems import failing_as_damaged
from surveil.readers.values.date_numbers import EXCEL_1904_EPOCH, EXCEL_EPOCH

TRUE = ("1", "true")
LETTERS = f"{ascii_letters}$"
CELLS_AT_ONCE = 10_000


def read_xlsx(source: Source, mapping: ColumnMapping) -> Table:
    with failing_as_damaged("workbook"):
        package = Package(source.whole())
        book = fromstring(package.read(package.main_part()))
        if book.find("{*}sheets") is None:
            raise not_a_workbook()
        links = package.relationships(package.main_part())
        sheets = {
            sheet.attrib["name"]: links.get(link)
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }

        def details_of(name: str) -> SheetDetails | None:
            link = sheets[name]
            if link is None or link.kind != "worksheet":
                return None
            reader = _DetailsReader()
            reader.read(package.blocks(link.part))
            return reader.details

        load = grid_loader(package.as_excel_packs_it(), details_of)
    is_1904 = any(each.get("date1904") in TRUE for each in book.iterfind("{*}workbookPr"))
    epoch = EXCEL_1904_EPOCH if is_1904 else EXCEL_EPOCH
    return read_workbook(list(sheets), load, mapping, epoch=epoch)


class _DetailsReader(XmlReader):
    def __init__(self) -> None:
        super().__init__()
        self.details = SheetDetails()
        self._row = 0
        self._named, self._beyond = "", 0
        """The last cell that gave its name, such as B7, and how many have followed it."""
        self._filled: list[str] = []
        """The names of filled cells that `details` does not yet include in its size."""
        self._cell_type: str | None = None
        self._in_value = self._has_value = False

    def read(self, blocks: Iterable[bytes | str]) -> None:
        super().read(blocks)
        self._include_filled()

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        # This runs twice for every cell, so it avoids calls where it can.
        name = local(tag) if ":" in tag else tag
        if name == "c":
            if "r" in attributes:
                self._named, self._beyond = attributes["r"], 0
            else:
                self._beyond += 1
            self._cell_type = attributes.get("t")
        elif name in ("v", "is"):
            self._in_value = True
            if self._beyond:
                self.details.include(*self._cell)
            else:
                self._filled.append(self._named)
            if self._cell_type == "e":
                self.details.errors.append(self._cell)
        elif name == "row":
            self._row = int(attributes.get("r", self._row + 1))
            # A cell name with no letters is column -1, so that an unnamed first cell is column 0.
            self._named, self._beyond = str(self._row), 0
            if attributes.get("hidden") in TRUE or float(attributes.get("ht") or 1) == 0:
                self.details.hidden.append(range(self._row - 1, self._row))
            if len(self._filled) > CELLS_AT_ONCE:
                self._include_filled()
        elif name == "f":
            self._in_value = self._has_value = False
            self.parser.CharacterDataHandler = self._formula_text
            self.parser.EndElementHandler = self._formula_end
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.details.merges.append(Merge(*_place(first), *_place(last or first)))

    @property
    def _cell(self) -> tuple[int, int]:
        row, column = _place(self._named)
        return row, column + self._beyond

    def _include_filled(self) -> None:
        if names := self._filled:
            rows = {name.lstrip(LETTERS) for name in names}
            columns = {name.rstrip(digits) for name in names}
            self.details.include(max(int(row or 1) for row in rows) - 1, max(map(_column, columns)))
            names.clear()

    def _formula_text(self, _text: str) -> None:
        self._has_value |= self._in_value

    def _formula_end(self, tag: str) -> None:
        if local(tag) == "c":
            self.parser.CharacterDataHandler = self.parser.EndElementHandler = None
            gives_empty_text = self._in_value and self._cell_type in ("str", "inlineStr")
            if not self._has_value and not gives_empty_text:
                self.details.errors.append(self._cell)


def _place(cell: str) -> tuple[int, int]:
    """Convert a cell's name to its row and column: B7 is (6, 1)."""
    letters = cell.rstrip(digits)
    return int(cell[len(letters) :] or 1) - 1, _column(letters)


@cache
def _column(letters: str) -> int:
    places = (ord(letter) - ord("@") for letter in letters.upper() if letter != "$")
    return reduce(lambda number, place: number * 26 + place, places, 0) - 1
