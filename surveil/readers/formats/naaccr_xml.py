"""NAACCR XML, streamed: a row per Tumor, with the items of its Patient and of the file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NoReturn
from xml.parsers import expat

import polars as pl

from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats.source import Source
from surveil.readers.formats.table import FAULT, LINE, Table, trimmed
from surveil.readers.presets import preset_of
from surveil.readers.problems import ReadError, damaged_at

ITEM_NAME = re.compile(rb"""naaccrId\s*=\s*["']\s*([\w.-]{1,100})\s*["']""")
PARENTS = {
    "NaaccrData": (None,),
    "Patient": ("NaaccrData",),
    "Tumor": ("Patient",),
    "Item": ("NaaccrData", "Patient", "Tumor"),
}


class NaaccrTable(Table):
    """A table that came from NAACCR XML."""


def read_naaccr(source: Source, mapping: ColumnMapping) -> Table:
    _Parser({}).feed(source.head())
    # A blank item is left out, so the columns are known only from the whole file.
    names: dict[bytes, None] = {}
    overlap = b""
    for block in source.blocks():
        text = overlap + block.replace(b"\0", b"")
        names |= dict.fromkeys(ITEM_NAME.findall(text))
        overlap = text[-200:]
        limits.check_width(len(names))
    headers = [name.decode() for name in names]
    if preset := preset_of(mapping):
        headers += [name for name in (preset.result, preset.date) if name not in headers]

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        parser = _Parser({headers[int(key)]: key for key in keys})
        schema = {**dict.fromkeys(keys, pl.String), LINE: pl.Int64, FAULT: pl.String}
        for block in source.blocks():
            yield trimmed(pl.DataFrame(parser.feed(block), schema=schema))
        if not source.has_more:
            yield trimmed(pl.DataFrame(parser.feed(b""), schema=schema))

    return NaaccrTable(headers=headers, read=read)


Row = dict[str, str | int]


class _Parser:
    def __init__(self, keys: Mapping[str, str]) -> None:
        self._keys = keys
        self._open: list[str] = []
        self._items: dict[str, Row] = {"NaaccrData": {}}
        self._tumours: list[Row] = []
        self._rows: list[Row] = []
        self._key: str | None = None
        self._text = ""
        self._fed = 0
        self._expat = expat.ParserCreate(namespace_separator=" ")
        self._expat.buffer_text = True
        self._expat.StartDoctypeDeclHandler = self._refuse_dtd
        self._expat.StartElementHandler = self._start
        self._expat.EndElementHandler = self._end
        self._expat.CharacterDataHandler = self._characters

    def feed(self, block: bytes) -> list[Row]:
        """Parse a block, and return the rows that it completes. An empty block ends the file."""
        try:
            self._expat.Parse(block, not block)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise damaged_at(
                f"The XML is damaged or cut short at line {error.lineno}: {cause}.", error.lineno
            ) from None
        except (LookupError, ValueError):
            raise ReadError.because(
                "unreadable-encoding", "The XML's encoding cannot be read.", "Export it as UTF-8."
            ) from None
        self._fed += len(block)
        if self._fed - self._expat.CurrentByteIndex > limits.ROW_BYTES:
            raise limits.field_too_long(self._expat.CurrentLineNumber)
        rows, self._rows = self._rows, []
        return rows

    def _refuse_dtd(self, *_declaration: object) -> NoReturn:
        # Entities can be declared only in a DTD, so this keeps them out too.
        line = self._expat.CurrentLineNumber
        raise ReadError.because(
            "xml-dtd",
            f"Line {line} declares a DTD (DOCTYPE), which NAACCR XML never has. "
            "DTDs and entities are not read.",
            "Export the file again without it.",
            lines=(line,),
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, line = tag.rpartition(" ")[2], self._expat.CurrentLineNumber
        parent = self._open[-1] if self._open else None
        if parent is None and name != "NaaccrData":
            raise ReadError.because(
                "unsupported-format",
                "It is a web page, or XML that is not NAACCR's.",
                "If it opens in Excel, save it from there as .xlsx or .csv.",
            )
        if len(self._open) >= limits.XML_DEPTH:
            raise limits.over_limit(f"The nesting on line {line}", limits.XML_DEPTH, "levels")
        if parent not in PARENTS.get(name, ()):
            if name in ("Patient", "Tumor"):
                raise damaged_at(f"The {name} on line {line} is out of place.", line)
            name = "extension"
        elif name == "Item":
            self._key, self._text = self._keys.get(attributes.get("naaccrId", "").strip()), ""
        elif parent is not None:
            self._items[name] = {LINE: line}
        self._open.append(name)

    def _characters(self, text: str) -> None:
        if self._open[-1] == "Item":
            self._text += text
            if len(self._text) > limits.FIELD_CHARACTERS:
                raise limits.field_too_long(self._expat.CurrentLineNumber)

    def _end(self, _tag: str) -> None:
        name = self._open.pop()
        if name == "Item" and self._key is not None:
            if self._items[self._open[-1]].setdefault(self._key, self._text) != self._text:
                line = self._expat.CurrentLineNumber
                raise damaged_at(
                    f"The item on line {line} is given twice, with different values.", line
                )
        elif name == "Tumor":
            self._tumours.append(self._items[name])
        elif name == "Patient":
            shared = self._items["NaaccrData"] | self._items[name]
            # A patient without a tumour is still a member.
            self._rows += [shared | tumour for tumour in self._tumours or [{}]]
            self._tumours = []
