"""The text of a web page or an XML spreadsheet, which may declare its encoding, rightly or not."""

import codecs
import re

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
