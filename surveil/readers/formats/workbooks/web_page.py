"""Web pages, which many systems export under the name .xls, and web archives (MHTML).

As in Excel, a page is one sheet, with its tables one under another.
"""

import re
from dataclasses import dataclass, field
from email import message_from_bytes
from html.parser import HTMLParser
from urllib.parse import unquote

from surveil.common.text import listed
from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import Table
from surveil.readers.formats.workbooks.grid import Grid, GridBuilder, Merge
from surveil.readers.formats.workbooks.markup import markup_text
from surveil.readers.formats.workbooks.sheet import read_workbook
from surveil.readers.problems import ReadError, damaged, failing_as_damaged

NOT_SHOWN = re.compile(r"(?i)display\s*:\s*none|visibility\s*:\s*(?:collapse|hidden)")
TEXT_FORMULA = re.compile(r'^="([^"]*)"$')
BREAKS = ("br", "p", "div", "li")
WRAPPERS = ("span", "div", "a", "p", "font", "sup", "label", "comment")
"""Tags that may hold text within a cell. LibreOffice puts a cell's note in a `comment`."""
TAB_STRIP = "tabstrip.htm"
"""The frame in which Excel draws the sheets' tabs, as a table."""


def read_web_page(source: Source, mapping: ColumnMapping) -> Table:
    notes: dict[str, str] = {}
    page = _Page(markup_text(source.whole(), mapping, notes))
    if not page.tables:
        raise _no_table(page)
    return read_workbook(["Page"], lambda _: page.grid(), mapping, notes=notes | page.notes())


def read_web_archive(source: Source, mapping: ColumnMapping) -> Table:
    notes: dict[str, str] = {}
    pages: dict[str, _Page] = {}
    with failing_as_damaged("web archive"):
        archive = message_from_bytes(source.whole().removeprefix(b"\xef\xbb\xbf"))
        if archive.defects:
            raise damaged("web archive")
        for number, part in enumerate(archive.walk()):
            content = part.get_payload(decode=True)
            name = _file_name(str(part.get("Content-Location", f"Page {number}")))
            is_page = part.get_content_type() == "text/html" and name != TAB_STRIP
            if is_page and isinstance(content, bytes):
                pages[name] = _Page(
                    markup_text(content, mapping, notes, part.get_content_charset())
                )
    titles = {
        _file_name(link): name for page in pages.values() for link, name in page.links.items()
    }
    sheets = {titles.get(name) or name: page for name, page in pages.items() if page.tables}
    if not sheets:
        raise _no_table(_Page(""))
    table = read_workbook(list(sheets), lambda name: sheets[name].grid(), mapping, notes=notes)
    table.notes |= sheets[table.sheet or ""].notes()
    return table


def _file_name(address: str) -> str:
    return re.split(r"[/\\]", unquote(address))[-1]


def _no_table(page: "_Page") -> ReadError:
    if frames := [unquote(link) for link in page.links if _file_name(link) != TAB_STRIP]:
        return ReadError.because(
            "web-page-frames",
            "It is a web page of frames, which holds no data itself. "
            f"Its sheets are in other files: {listed(frames)}.",
            "Name the one of those that is wanted, or open it in Excel and save it as .xlsx.",
        )
    return ReadError.because(
        "web-page-without-table",
        "It is a web page with no table in it.",
        "It may be a site's log-in or error page. Download the export again.",
    )


@dataclass
class _Cell:
    height: int
    width: int
    texts: list[str] = field(default_factory=list)
    hidden_texts: list[str] = field(default_factory=list)
    """Hidden text, such as a note or a sort key. It is used only if the cell shows nothing."""
    hiding: list[str] = field(default_factory=list)
    """The open tags, starting from the first that hides its text."""

    @property
    def text(self) -> str:
        words = "".join(self.texts).split() or "".join(self.hidden_texts).split()
        return TEXT_FORMULA.sub(r"\1", " ".join(words))


@dataclass
class _HtmlRow:
    is_hidden: bool
    group: int
    """The number of the row's thead, tbody or tfoot. No cell spans two of those."""
    cells: list[_Cell] = field(default_factory=list)


@dataclass
class _HtmlTable:
    is_hidden: bool
    rows: list[_HtmlRow] = field(default_factory=list)
    row: _HtmlRow | None = None
    cell: _Cell | None = None
    """The row and cell that are open. HTML allows their end tags to be left out."""
    group: int = 0
    group_is_hidden: bool = False


class _Page(HTMLParser):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.tables: list[_HtmlTable] = []
        self.links: dict[str, str] = {}
        """The files that hold its frames, with their sheets' names."""
        self._open: list[_HtmlTable] = []
        self._hiding_classes: set[str] = set()
        self._code: str | None = None
        self._sheet_name: str | None = None
        self._is_ended = False
        self._size = len(text)
        with failing_as_damaged("web page"):
            self.feed(text)
            self.close()
        if self._open and not self._is_ended:
            raise damaged("web page")
        self.tables = [table for table in self.tables if any(row.cells for row in table.rows)]
        self._repeats = self._drop_repeated_headers()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        about = {name: value or "" for name, value in attrs}
        if tag == "table":
            self._open.append(_HtmlTable(self._hides(about)))
            self.tables.append(self._open[-1])
        elif tag in ("script", "style", "x:name"):
            self._code = tag
        elif tag == "x:worksheetsource":
            self.links[about.get("href", "")] = self._sheet_name or ""
        elif tag in ("frame", "iframe") and about.get("src"):
            self.links.setdefault(about["src"], "")
        elif self._open:
            self._start_in_table(self._open[-1], tag, about)

    def _start_in_table(self, table: _HtmlTable, tag: str, about: dict[str, str]) -> None:
        if tag in ("thead", "tbody", "tfoot"):
            table.group, table.group_is_hidden = table.group + 1, self._hides(about)
            table.row = table.cell = None
        if tag == "tr" or (tag in ("td", "th") and table.row is None):
            is_hidden = table.is_hidden or table.group_is_hidden
            table.row = _HtmlRow(is_hidden or (tag == "tr" and self._hides(about)), table.group)
            table.rows.append(table.row)
            table.cell = None
        if tag in ("td", "th") and table.row is not None:
            table.cell = _Cell(_span(about, "rowspan"), max(_span(about, "colspan"), 1))
            table.row.cells.append(table.cell)
        elif cell := table.cell:
            if tag in WRAPPERS and (cell.hiding or tag == "comment" or self._hides(about)):
                cell.hiding.append(tag)
            if tag in BREAKS:
                self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == self._code:
            self._code = None
        elif tag in ("body", "html"):
            self._is_ended = True
        elif self._open and tag in ("td", "th", "tr"):
            self._open[-1].cell = None
            if tag == "tr":
                self._open[-1].row = None
        elif self._open and (cell := self._open[-1].cell) and cell.hiding[-1:] == [tag]:
            cell.hiding.pop()
        elif self._open and tag == "table":
            inner = self._open.pop()
            cells = [each for row in inner.rows for each in row.cells]
            # Report writers wrap a value in a table of its own, to place it.
            if self._open and len(cells) == 1:
                self.handle_data(cells[0].text)
                inner.rows.clear()

    def handle_data(self, data: str) -> None:
        if self._code == "style":
            for rule in data.split("}"):
                selectors, _, declarations = rule.rpartition("{")
                if NOT_SHOWN.search(declarations):
                    self._hiding_classes.update(re.findall(r"\.([\w-]+)\s*(?:,|$)", selectors))
        elif self._code == "x:name":
            self._sheet_name = data.strip()
        elif not self._code and self._open and (cell := self._open[-1].cell):
            (cell.hidden_texts if cell.hiding else cell.texts).append(data)

    def handle_comment(self, data: str) -> None:
        """Excel lists a workbook's sheets in a comment that only it reads."""
        if "<x:WorksheetSource" in data:
            self.links |= _Page(data.partition(">")[2].rpartition("<!")[0]).links

    def _hides(self, about: dict[str, str]) -> bool:
        by_class = self._hiding_classes.intersection(about.get("class", "").split())
        return bool("hidden" in about or by_class or NOT_SHOWN.search(about.get("style", "")))

    def _drop_repeated_headers(self) -> int:
        """Drop the header that a report repeats on each page, and return how many were dropped."""
        seen, dropped = set(), 0
        for table in self.tables:
            top = tuple(cell.text for cell in table.rows[0].cells)
            if top in seen and all(text[:1].isalpha() for text in top) and len(top) > 1:
                table.rows[0].cells.clear()
                dropped += 1
            seen.add(top)
        return dropped

    def notes(self) -> dict[str, str]:
        note = f"{self._repeats + 1} tables with the same header were read as one."
        return {"tables": note} if self._repeats else {}

    def grid(self) -> Grid:
        builder, top = GridBuilder(self._size), 0
        for table in self.tables:
            _lay_out(table, builder, top)
            top += len(table.rows) + 1
        return builder.grid()


def _span(about: dict[str, str], name: str) -> int:
    text = about.get(name, "").strip()[:9]
    return int(text) if text.isdecimal() else 1


def _lay_out(table: _HtmlTable, builder: GridBuilder, top: int) -> None:
    last_rows = {row.group: number for number, row in enumerate(table.rows, top)}
    taken_until: dict[int, int] = {}
    for number, row in enumerate(table.rows, top):
        if row.is_hidden:
            builder.details.hidden.append(range(number, number + 1))
        column, last = 0, last_rows[row.group]
        for cell in row.cells:
            while taken_until.get(column, -1) >= number:
                column += 1
            builder.put(number, column, cell.text)
            if (cell.height, cell.width) != (1, 1):
                limits.check_width(column + cell.width)
                bottom = min(number + cell.height - 1, last) if cell.height else last
                builder.details.merges.append(
                    Merge(number, column, bottom, column + cell.width - 1)
                )
                taken_until |= dict.fromkeys(range(column, column + cell.width), bottom)
            column += cell.width
