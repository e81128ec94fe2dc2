"""What .xlsx, .xlsb and .ods share: each is a zip of parts. The first two share number formats."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from defusedxml.ElementTree import fromstring

from surveil.readers import limits
from surveil.readers.formats.source import BLOCK_BYTES
from surveil.readers.problems import ReadError

# The built-in formats of dates and times, with those of East Asia.
DATE_FORMATS = frozenset([*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)])
NOT_A_PLACEHOLDER = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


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

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._names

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
        for link in fromstring(self.read(listing)) if listing in self else ():
            given = unquote(link.attrib["Target"]).replace("\\", "/")
            target = posixpath.normpath(posixpath.join(folder, given))
            kind = link.attrib["Type"].rpartition("/")[2]
            links[link.attrib["Id"]] = Relationship(kind, target.lstrip("/"))
        return links

    def main_part(self) -> str:
        links = self.relationships("").values()
        return next(
            (link.part for link in links if link.kind == "officeDocument"), "xl/workbook.xml"
        )

    def shared_part(self, kind: str) -> str | None:
        """Return the name of the `sharedStrings` or `styles` part, if there is one."""
        main = self.main_part()
        linked = [link.part for link in self.relationships(main).values() if link.kind == kind]
        usual = f"xl/{kind}{posixpath.splitext(main)[1]}"
        return next((part for part in (*linked, usual) if part in self), None)


def date_styles(formats: Sequence[int], codes: Mapping[int, str]) -> set[int]:
    """Return the styles that show a date, given their formats and the custom formats' codes."""
    dates = set(DATE_FORMATS.difference(codes))
    for number, code in codes.items():
        if re.search("(?i)[dmyhs]", NOT_A_PLACEHOLDER.sub("", code[:300]).partition(";")[0]):
            dates.add(number)
    return {style for style, number in enumerate(formats) if number in dates}


def not_a_workbook() -> ReadError:
    return ReadError.because(
        "not-a-workbook",
        "It is an office document, but not a workbook.",
        "Copy its table into a spreadsheet, and save that as .xlsx or .csv.",
    )
