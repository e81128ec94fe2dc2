"""Reading HTML and XML: decoding the text, and parsing XML one element at a time."""

import codecs
import io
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
    source = Source(lambda: io.BytesIO(content), len(content))
    return b"".join(utf8_lines(source, encoding, notes, any_length=True)).decode()


def _code_page(declared: str | None) -> str | None:
    """Return the declared encoding, or None for those that templates often declare wrongly."""
    try:
        name = codecs.lookup(declared or "ascii").name
    except LookupError:
        return None
    return None if name.startswith("utf") or name in ("ascii", "iso8859-1") else name


@lru_cache(maxsize=1000)
def local(name: str) -> str:
    """Remove a name's namespace prefix, which differs among programs."""
    return name.rpartition(":")[2]


def by_local_name(attributes: Mapping[str, str]) -> dict[str, str]:
    return {local(name): value for name, value in attributes.items()}


class XmlReader:
    """A streaming parser. A subclass defines `start`, and sets any other handlers on `parser`."""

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
