"""What .xlsx, .xlsb and .ods share: each is a zip of parts, whose cells fastexcel reads.

fastexcel does not report hidden rows, merged cells or the dates' day 0. It reads #N/A as a blank,
and one distant cell can exhaust its memory. So each format first collects `SheetDetails` itself.
"""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, tostring

import fastexcel
import polars as pl
from defusedxml.ElementTree import fromstring

from surveil.readers import limits
from surveil.readers.formats.source import BLOCK_BYTES
from surveil.readers.formats.workbooks.grid import Grid, SheetDetails
from surveil.readers.problems import ReadError, failing_as_damaged

ROUNDED = r"^[0-9]{16,}$"
"""Excel keeps 15 digits of a number."""


@dataclass(frozen=True)
class Relationship:
    kind: str
    part: str


class Package:
    def __init__(self, content: bytes) -> None:
        self.content = content
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        # zipfile stops at a part's stated size, and fails its checksum if there is more.
        size = sum(part.file_size for part in self._archive.infolist())
        limits.check_unpacked(size, len(content), limits.IN_MEMORY_BYTES)
        self._names = {name.replace("\\", "/").lower(): name for name in self._archive.namelist()}
        if self._archive.testzip():
            raise zipfile.BadZipFile

    def read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.lower()])

    def blocks(self, part: str) -> Iterator[bytes]:
        with self._archive.open(self._names[part.lower()]) as file:
            while block := file.read(BLOCK_BYTES):
                yield block

    def relationships(self, part: str) -> dict[str, Relationship]:
        """Return the parts that one part refers to, by the ids that it gives them."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        links = {}
        for link in fromstring(self.read(listing)) if listing.lower() in self._names else ():
            target = posixpath.normpath(posixpath.join(folder, unquote(link.attrib["Target"])))
            kind = link.attrib["Type"].rpartition("/")[2]
            links[link.attrib["Id"]] = Relationship(kind, target.lstrip("/"))
        return links

    def main_part(self) -> str:
        links = self.relationships("").values()
        return next(
            (link.part for link in links if link.kind == "officeDocument"), "xl/workbook.xml"
        )

    def as_excel_packs_it(self) -> bytes:
        """Return the zip with its parts named as Excel names them, which fastexcel requires."""
        main = self.main_part()
        ending, links = posixpath.splitext(main)[1], self.relationships(main)
        usual = {main: f"xl/workbook{ending}"}
        for number, link in enumerate(links.values()):
            if link.kind in ("sharedStrings", "styles"):
                usual[link.part] = f"xl/{link.kind}{ending}"
            elif link.kind.endswith("sheet"):
                folder = f"xl/{link.kind}s/"
                in_place = link.part.startswith(folder)
                usual[link.part] = link.part if in_place else f"{folder}part{number}{ending}"
        usual = {part: name for part, name in usual.items() if part.lower() in self._names}
        if all(self._names[part.lower()] == name for part, name in usual.items()):
            return self.content
        renamed_links = {
            name: Relationship(link.kind, usual[link.part].removeprefix("xl/"))
            for name, link in links.items()
            if link.part in usual
        }
        parts = {name: self.read(part) for part, name in usual.items()}
        parts["_rels/.rels"] = _listing({"book": Relationship("officeDocument", usual[main])})
        parts[f"xl/_rels/workbook{ending}.rels"] = _listing(renamed_links)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, part_bytes in parts.items():
                archive.writestr(name, part_bytes)
        return content.getvalue()


def _listing(links: Mapping[str, Relationship]) -> bytes:
    schemas = "http://schemas.openxmlformats.org"
    root = Element("Relationships", xmlns=f"{schemas}/package/2006/relationships")
    for name, link in links.items():
        kind = f"{schemas}/officeDocument/2006/relationships/{link.kind}"
        SubElement(root, "Relationship", Id=name, Type=kind, Target=link.part)
    return tostring(root)


def not_a_workbook() -> ReadError:
    return ReadError.because(
        "not-a-workbook",
        "It is an office document, but not a workbook.",
        "Copy its table into a spreadsheet, and save that as .xlsx or .csv.",
    )


def grid_loader(
    content: bytes, details_of: Callable[[str], SheetDetails | None]
) -> Callable[[str], Grid]:
    """Return a function that loads a sheet by name. `details_of` gives None for a chart sheet."""
    book = fastexcel.read_excel(content)

    def columns(name: str, kind: fastexcel.DType) -> tuple[dict[int, pl.Series], bool]:
        with failing_as_damaged("workbook"):
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
            places = [column.absolute_index for column in sheet.selected_columns]
            found = dict(zip(places, sheet.to_polars(), strict=True)) if places else {}
            return found, sheet.visible == "visible"

    def load(name: str) -> Grid:
        with failing_as_damaged("workbook"):
            details = details_of(name)
        if details is None:
            return Grid({}, SheetDetails())
        texts, is_visible = columns(name, "string")
        # Asked for truth values, fastexcel gives one for a number and none for text.
        numbers = cache(lambda: columns(name, "boolean")[0])
        for place, text in texts.items():
            if text.str.contains(ROUNDED).any():
                texts[place] = _showing_rounding(text, numbers()[place])
        return Grid(
            texts, details, lambda at: numbers()[at].is_not_null().arg_true().to_list(), is_visible
        )

    return load


def _showing_rounding(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """Write numbers that have lost digits in scientific notation, which the checks refuse."""
    rounded = (text.str.contains(ROUNDED) & numbers.is_not_null()).arg_true()
    shown = [f"{float(digits):.6E}" for digits in text.gather(rounded)]
    return text.scatter(rounded, shown) if shown else text
