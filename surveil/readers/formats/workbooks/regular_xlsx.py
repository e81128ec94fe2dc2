"""Reading an .xlsx sheet quickly with fastexcel, if it is regular.

fastexcel allocates the whole rectangle out to the farthest cell, and as many shared strings as the
file declares. It reports no hidden rows or merged cells, and reads #N/A as a blank. So the XML is
searched first. A sheet is regular if it is spelled as Excel spells it, so that the search can miss
nothing, and if it is safe to load.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache, reduce
from string import digits

import fastexcel
import polars as pl

from surveil.readers import limits
from surveil.readers.formats.table import showing_rounding
from surveil.readers.formats.workbooks.grid import ERROR_TEXT, Grid, Merge, SheetDetails
from surveil.readers.formats.workbooks.zipped import Package

ROUNDED = r"^[0-9]{16,}$"
"""Excel keeps 15 digits of a number."""
ALWAYS_SAFE_CELLS = 500_000
MOST_CELLS_FOR_EACH_WRITTEN = 40
MOST_EXTENT = 2 * limits.SHEET_CELLS
USUAL_PARTS = {"sharedStrings": "xl/sharedStrings.xml", "styles": "xl/styles.xml"}
DECLARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d{1,20})""")

CELL = '<c r="'
CELL_NAME = re.compile(r'<c r="([A-Z]{1,3})([1-9][0-9]{0,6})"')
SHARED_TEXT = r"""\st\s*=\s*["']s["'][^>]*>\s*<v[^>]*>[0-9]+"""
NOTABLE = "|".join(
    [
        r"""<row\s(?:[^>]*\s)?(?:hidden\s*=\s*["'](?:1|true)|ht\s*=\s*["'][0.]+["'])[^>]*>""",
        r"<mergeCell\s[^>]*>",
        r"""<c\s[^>]*\st\s*=\s*["']e["']""",
        # The rest are irregular: a formula with no value, a comment, and a namespace's prefix.
        r"(?:</f>|<f[^>]*/>)\s*(?:<v\s*/>|<v>\s*</v>)?\s*</c>",
        r"<!|<\w+:(?:c|row|v|mergeCell)[\s>/]",
    ]
)
MAY_BE_NOTABLE = r"""hidden|ht[\s=]|mergeCell|["']e["']|<f|<!|:c|:row|:v"""
"""Far quicker to look for, and absent from most pieces of a sheet."""
EMPTY_TEXT_FORMULA = r't="str"><f[^>]*(?:/>|>[^<]*</f>)(?:<v/>|<v></v>)'
PLACE = re.compile(r'(?:<(row|c)\s(?:[^>]*\s)?r|<(mergeCell) ref)="([A-Z0-9:]+)"')


class RegularSheets:
    def __init__(self, package: Package) -> None:
        self._package = package
        part = package.shared_part("sharedStrings")
        strings = package.read(part) if part else b""
        self._string_sizes = _text(strings).str.split("</si>").explode().str.len_bytes()
        counts = map(int, DECLARED_COUNT.findall(strings))
        self._is_regular = (
            package.main_part() == "xl/workbook.xml"
            and all(package.shared_part(kind) in (name, None) for kind, name in USUAL_PARTS.items())
            and (not strings or b"<sst" in strings[:1000])
            and max(counts, default=0) <= len(strings)
        )

    @cached_property
    def _book(self) -> fastexcel.ExcelReader:
        return fastexcel.read_excel(self._package.content)

    def grid(self, name: str, part: str, *, is_visible: bool) -> Grid | None:
        """Return a sheet, or None if it is not regular."""
        if not self._is_regular or not (found := self._search(part)):
            return None
        details, errors = found
        try:
            texts = self._columns(name, "string")
        except fastexcel.FastExcelError:
            return None
        # Asked for truth values, fastexcel gives one for a number and none for text.
        numbers = cache(lambda: self._columns(name, "boolean"))
        height = max(map(len, texts.values()), default=0)
        if any(at not in texts or max(rows) >= height for at, rows in errors.items()):
            return None
        for at, text in texts.items():
            if (is_long := text.str.contains(ROUNDED)).any():
                texts[at] = showing_rounding(text, is_long & numbers()[at].is_not_null())
            if at in errors:
                texts[at] = texts[at].scatter(sorted(errors[at]), ERROR_TEXT)

        def number_rows(column: int) -> list[int]:
            return numbers()[column].is_not_null().arg_true().to_list()

        return Grid(texts, range(height), details, number_rows, is_visible)

    def _columns(self, name: str, kind: fastexcel.DType) -> dict[int, pl.Series]:
        sheet = self._book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
        places = [column.absolute_index for column in sheet.selected_columns]
        return dict(zip(places, sheet.to_polars(), strict=True)) if places else {}

    def _search(self, part: str) -> tuple[SheetDetails, dict[int, set[int]]] | None:
        """Return a regular sheet's details, and each column's rows that hold an error."""
        details, errors = SheetDetails(), defaultdict(set)
        extent, written = _Extent(), 0
        long_text, sizes = limits.LongText(len(self._package.content)), self._string_sizes
        for text in self._whole_rows(part):
            if not extent.include(text):
                return None
            written += text.str.count_matches(CELL, literal=True).item()
            for tag in _notable(text):
                if not (place := PLACE.match(tag)):
                    return None
                if place[2]:
                    details.merges.append(merge_of(place[3]))
                elif place[1] == "row":
                    details.hidden.append(range(int(place[3]) - 1, int(place[3])))
                else:
                    row, column = place_of(place[3])
                    errors[column].add(row)
            if (sizes > 4 * limits.SHORT_TEXT_BYTES).any():
                used = _found(text, SHARED_TEXT).str.extract(r"(\d{1,9})$").cast(pl.Int64)
                long_text.add(limits.long_bytes(sizes.gather(used.filter(used < len(sizes)))))
        most = max(ALWAYS_SAFE_CELLS, MOST_CELLS_FOR_EACH_WRITTEN * written)
        is_safe = 0 < written <= limits.SHEET_CELLS and extent.cells <= min(most, MOST_EXTENT)
        return (details, errors) if is_safe else None

    def _whole_rows(self, part: str) -> Iterator[pl.Series]:
        """Yield a sheet's XML in pieces that end with a row, each as a series of one text."""
        rest = b""
        for block in self._package.blocks(part):
            rows, end, rest = (rest + block).rpartition(b"row>")
            yield _text(rows + end)
        yield _text(rest)


class _Extent:
    """A corner that no cell lies beyond, rounded up: AC1234 gives AZ1999.

    Looking for one cell beyond it is several times as fast as reading every cell's name.
    """

    def __init__(self) -> None:
        self._letters, self._digits = "A", "999"

    @property
    def cells(self) -> int:
        return (_column(self._letters) + 1) * int(self._digits)

    def include(self, text: pl.Series) -> bool:
        """Move the corner out to these cells. Return False if one does not start with its name."""
        # Rows come in order, so starting with a late cell saves many searches.
        cell = text.str.tail(2000).str.extract(f"({CELL}[^<]*)", 1).item()
        while cell := cell or text.str.extract(self._beyond(), 0).item():
            if not (name := CELL_NAME.match(cell)):
                return False
            letters = name[1][0].ljust(len(name[1]), "Z")
            self._letters = max(self._letters, letters, key=_column)
            self._digits = max(self._digits, name[2][0].ljust(len(name[2]), "9"), key=int)
            cell = None
        return True

    def _beyond(self) -> str:
        """Return a pattern for a cell that lies beyond the corner, or that has no name."""
        column = f"[A-Z--A-{self._letters[0]}][A-Z]{{{len(self._letters) - 1}}}"
        column += f"|[A-Z]{{{len(self._letters) + 1}}}"
        row = f"[0-9--0-{self._digits[0]}][0-9]{{{len(self._digits) - 1}}}"
        row += f"|[0-9]{{{len(self._digits) + 1}}}"
        unnamed = r'[>/\t\r\n]| (?:[^r]|r[^=]|r=[^"]|r="(?:[^A-Z]|[A-Z]+[^A-Z1-9]))'
        return f'<c(?:{unnamed}| r="(?:{column}|[A-Z]+(?:{row})))[^<]*'


def _notable(text: pl.Series) -> list[str]:
    if not text.str.contains(MAY_BE_NOTABLE).item():
        return []
    return _found(text.str.replace_all(EMPTY_TEXT_FORMULA, ">"), NOTABLE).to_list()


def _text(xml: bytes) -> pl.Series:
    return pl.Series([xml.decode(errors="replace")])


def _found(text: pl.Series, pattern: str) -> pl.Series:
    return text.str.extract_all(pattern).explode().drop_nulls()


def merge_of(cells: str) -> Merge:
    """Convert a range such as A1:B7 to its corners."""
    first, _, last = cells.partition(":")
    return Merge(*place_of(first), *place_of(last or first))


def place_of(cell: str) -> tuple[int, int]:
    """Convert a cell's name to its row and column: B7 is (6, 1)."""
    letters = cell.rstrip(digits)
    return int(cell[len(letters) :] or 1) - 1, _column(letters[:9])


@lru_cache(maxsize=limits.COLUMNS)
def _column(letters: str) -> int:
    places = (ord(letter) - ord("@") for letter in letters.upper() if letter != "$")
    return reduce(lambda number, place: number * 26 + place, places, 0) - 1
