"""A look inside a workbook before it is loaded, for what fastexcel does not tell.

fastexcel holds a sheet as a full rectangle, so one far-off cell can exhaust memory. It also reads
an error such as #N/A as a blank, and does not say which day the workbook counts dates from.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import reduce
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from surveil.readers import limits
from surveil.readers.formats.source import BLOCK_BYTES, UNPACKING_ERRORS, ZIP, check_unpacked
from surveil.readers.formats.table import check_width
from surveil.readers.problems import ReadError, damaged, over_limit
from surveil.readers.values.date_text import EXCEL_1904_EPOCH, EXCEL_EPOCH

# These match only cells that hold something; a cell that is merely formatted closes itself.
FAR_COLUMN = re.compile(rb' r="([A-Z]{2,7})\d+"[^<>/]*>')
FAR_ROW = re.compile(rb' r="[A-Z]+(\d{4,12})"[^<>/]*>')
VERY_FAR_ROW = re.compile(rb' r="[A-Z]+(\d{7,12})"[^<>/]*>')
ERROR_CELL = re.compile(rb' r="([A-Z]+)(\d{1,7})"[^<>]* t="e"')
UNCALCULATED_CELL = re.compile(rb' r="([A-Z]+)(\d{1,7})"[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')

XLS_START = b"\x09\x08\x10\x00\x00\x06\x05\x00"
XLS_1904 = b"\x22\x00\x02\x00\x01\x00"


@dataclass(frozen=True)
class Survey:
    epoch: date
    errors: dict[str, list[tuple[int, int]]] = field(default_factory=dict)
    """For each sheet, the row and column (from 0) of the formulas that have no value."""


def survey(content: bytes) -> Survey:
    if not content.startswith(ZIP):
        start = content.find(XLS_START)
        return Survey(
            EXCEL_1904_EPOCH if XLS_1904 in content[start : start + 4096] else EXCEL_EPOCH
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise ReadError("It is not an Excel .xlsx workbook.\nSave it as .xlsx or .csv.")
            return _survey_parts(archive, len(content))
    except (*UNPACKING_ERRORS, ParseError, DefusedXmlException, KeyError):
        raise damaged("workbook") from None


def _survey_parts(archive: zipfile.ZipFile, packed_size: int) -> Survey:
    # zipfile reads no further than a part's stated size, and fails its checksum if there is more.
    size = sum(part.file_size for part in archive.infolist())
    check_unpacked(size, packed_size, limits.IN_MEMORY_BYTES)
    errors = {name.rpartition("/")[2]: _scan(archive, name) for name in archive.namelist()}
    book = fromstring(archive.read("xl/workbook.xml"))
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    is_1904 = any(p.get("date1904") in ("1", "true") for p in book.iterfind("{*}workbookPr"))
    return Survey(
        EXCEL_1904_EPOCH if is_1904 else EXCEL_EPOCH,
        {
            sheet.attrib["name"]: errors.get(parts[link], [])
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        },
    )


def _scan(archive: zipfile.ZipFile, name: str) -> list[tuple[int, int]]:
    """Hold a part to the limits, and find its formulas that have no value."""
    errors: set[tuple[int, int]] = set()
    width, height = 26, 0
    for text in _overlapping_blocks(archive, name):
        if "worksheets/" not in name:
            continue
        width = max([width, *(_column(letters) + 1 for letters in set(FAR_COLUMN.findall(text)))])
        # Rows come in order, and a narrow sheet cannot be too large within Excel's own limit.
        rows = (FAR_ROW if width > 26 else VERY_FAR_ROW).findall(text)
        height = max([height, *map(int, set(rows))])
        check_width(width)
        if width * height > limits.SHEET_CELLS:
            raise over_limit(
                "A sheet's size, out to its farthest cell,", limits.SHEET_CELLS, "cells"
            )
        for sign, pattern in (b't="e"', ERROR_CELL), (b"<f>", UNCALCULATED_CELL):
            if sign in text:
                errors.update((int(row) - 1, _column(c)) for c, row in pattern.findall(text))
    return sorted(errors)


def _overlapping_blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as part:
        text = b""
        while block := part.read(BLOCK_BYTES):
            text = text[-4096:] + block
            yield text


def _column(letters: bytes) -> int:
    """A is 0 and AA is 26."""
    return reduce(lambda number, letter: number * 26 + letter - ord("@"), letters, 0) - 1
