"""The text of a web page or an XML spreadsheet, which may declare its encoding, rightly or not."""

import codecs
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NoReturn
from xml.parsers import expat

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.decoding import utf8_lines
from surveil.readers.formats.source import Source

DECLARED = re.compile(rb"""(?i)<(?:meta[^>]*charset|\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)""")


def markup_text(
    content: bytes, mapping: ColumnMapping, notes: dict[str, str], declared: str | None = None
) -> str:
    if found := DECLARED.search(content[:4096]):
        declared = declared or found[1].decode()
    encoding = mapping.encoding or _code_page(declared)
    return b"".join(utf8_lines(Source.of(content), encoding, notes, any_length=True)).decode()


def _code_page(declared: str | None) -> str | None:
    """None for the encodings that templates declare whatever they go on to write."""
    try:
        name = codecs.lookup(declared or "ascii").name
    except LookupError:
        return None
    return None if name.startswith("utf") or name in ("ascii", "iso8859-1") else name


@lru_cache(maxsize=1000)
def local(name: str) -> str:
    """A name without its prefix, which differs among programs."""
    return name.rpartition(":")[2]


def by_local_name(attributes: Mapping[str, str]) -> dict[str, str]:
    return {local(name): value for name, value in attributes.items()}


class XmlReader:
    """A subclass has `start`, and asks for ends and text while it needs them."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = _refuse_dtd
        self.parser.StartElementHandler = self.start

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def read(self, blocks: Iterable[bytes | str]) -> None:
        for block in blocks:
            self.parser.Parse(block, False)
        self.parser.Parse(b"", True)


def _refuse_dtd(*_declaration: object) -> NoReturn:
    # No spreadsheet writes one, and only there can entities be declared.
    raise expat.ExpatError
