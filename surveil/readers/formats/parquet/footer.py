"""A Parquet file's footer, and plain copies of its columns for Polars to decode.

Polars fails on a whole file if one column has a zone such as +05:30 or a doubled name. It clips far
INT96 dates, checks no checksums, and allocates what a page declares. So it is given a copy of one
column of one row group at a time, with its pages checked and its type made plain.

Field numbers are those of `parquet.thrift` and, for Arrow's schema, of `Schema.fbs`.
"""

import io
import zlib
from base64 import b64decode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from struct import unpack_from
from typing import IO

from surveil.readers import limits
from surveil.readers.formats.parquet.thrift import Byte, Long, Reader, Struct, packed

MAGIC = b"PAR1"
# The fields of a schema's element.
TYPE, LENGTH, REPETITION, NAME, CHILDREN, CONVERTED, SCALE, PRECISION, _, LOGICAL = range(1, 11)
# The physical types, and the repetition of a list's items.
BOOLEAN, INT32, INT64, INT96, FLOAT, DOUBLE, BYTES, FIXED_BYTES = range(8)
REPEATED = 2
# The logical types, by their fields in the union, and the older "converted" types.
LOGICAL_TYPES = {1: "text", 4: "text", 12: "text", 5: "decimal", 10: "integer", 14: "uuid"}
LOGICAL_TYPES |= {6: "time", 7: "time", 8: "time", 15: "half"}
CONVERTED_TYPES = {0: "text", 4: "text", 19: "text", 5: "decimal"}
CONVERTED_TYPES |= dict.fromkeys(range(6, 11), "time")
UTF8, INTEGER, DECIMAL = 0, 10, 5
ARROW_TIMESTAMP, ARROW_DURATION = 10, 18
PLAIN, DELTA_BYTES, SPLIT_BYTES = 0, 7, 9
"""Encodings. Polars cannot decode values of a fixed length from the last two."""
MOST_DIGITS = 38
"""The precision of the widest decimal that Polars holds."""
BYTES_FOR_A_ROW = 4


@dataclass(frozen=True)
class _Page:
    header: Struct
    content: memoryview

    @property
    def data(self) -> Struct:
        """The header of a data page, in either version. It is empty for a dictionary."""
        return self.header.get(5) or self.header.get(8) or {}

    @property
    def encoding_field(self) -> int:
        return 2 if 5 in self.header else 4


@dataclass(frozen=True)
class PlainCopy:
    content: bytes
    """A Parquet file of one column."""
    is_split: bool
    """True if its bytes are all the values' first bytes, then all their second bytes, and so on."""


@dataclass
class ParquetColumn:
    elements: list[Struct]
    """Its part of the schema, depth first. A flat column has one element."""
    chunk: int
    """The position of its first chunk in each row group."""
    zone: str | None = None
    is_duration: bool = False

    def __post_init__(self) -> None:
        self.name: str = self.elements[0][NAME].decode(errors="replace")
        leaf = self.elements[-1]
        logical = next(iter(leaf.get(LOGICAL, ())), 0)
        self.kind = LOGICAL_TYPES.get(logical) or CONVERTED_TYPES.get(leaf.get(CONVERTED, -1))
        self.type: int | None = leaf.get(TYPE)
        decimal = leaf.get(LOGICAL, {}).get(DECIMAL, {})
        self.scale: int = decimal.get(1, leaf.get(SCALE, 0))
        self._digits = decimal.get(2, leaf.get(PRECISION, 0))

    @property
    def is_flat(self) -> bool:
        return len(self.elements) == 1 and self.elements[0].get(REPETITION) != REPEATED

    @property
    def is_read(self) -> bool:
        """False for a duration, and for a nested column that cannot be a list of texts."""
        if self.is_flat:
            return self.type is not None and not self.is_duration
        return self.kind == "text" and sum(TYPE in each for each in self.elements) == 1

    @property
    def holds_numbers(self) -> bool:
        is_plain = self.type in (INT32, INT64, FLOAT, DOUBLE) and self.kind != "time"
        return self.is_flat and self.is_read and (is_plain or self.kind in ("decimal", "half"))

    def plain_elements(self, *, as_bytes: bool) -> list[Struct]:
        """Return its schema. A type that Polars cannot read becomes bytes."""
        elements = [
            each | {NAME: each[NAME] if at else b"value"} for at, each in enumerate(self.elements)
        ]
        leaf = elements[-1]
        is_narrow = self._digits <= MOST_DIGITS and 0 < leaf.get(LENGTH, 0) <= 16
        is_known = self.kind == "half" or (self.kind == "decimal" and is_narrow)
        if self.type in (INT96, BYTES, FIXED_BYTES) and (as_bytes or not is_known):
            for field in CONVERTED, SCALE, PRECISION, LOGICAL:
                leaf.pop(field, None)
        if self.type == INT96:
            leaf |= {TYPE: FIXED_BYTES, LENGTH: 12}
        elif self.type == BYTES and self.kind == "text":
            leaf[CONVERTED] = UTF8
        elif integer := leaf.get(LOGICAL, {}).get(INTEGER):
            leaf[LOGICAL] = {INTEGER: integer | {1: Byte(integer[1])}}
        return elements


class Footer:
    """A file's columns and row groups. Damage raises any exception."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file_size = file.seek(-8, io.SEEK_END) + 8
        size, magic = unpack_from("<I4s", file.read(8))
        if magic != MAGIC:
            raise ValueError(magic)
        metadata = Reader(self._bytes(file, self.file_size - 8 - size, size)).struct()
        self.columns = list(_columns(metadata[2]))
        self.groups: list[tuple[int, list[Struct]]] = [
            (group[3], group[1]) for group in metadata.get(4, ()) if group[3] > 0
        ]
        """Each row group's height and chunks."""
        self.height = sum(height for height, _ in self.groups)
        limits.check_unpacked(self.height * BYTES_FOR_A_ROW, self.file_size, limits.UNPACKED_BYTES)
        for pair in metadata.get(5, ()):
            if pair[1] == b"ARROW:schema":
                _add_arrow_types(self.columns, b64decode(pair[2]))

    def plain_copies(
        self, file: IO[bytes], height: int, chunks: list[Struct], column: ParquetColumn
    ) -> Iterator[PlainCopy]:
        """Yield one row group's part of a column: in one piece, unless its encoding changes."""
        about = chunks[column.chunk][3]
        # A dictionary's page comes first. Some writers give 0 as its place if there is none.
        start = min(place for place in (about[9], about.get(11, 0)) if place > 0)
        pages = list(_checked_pages(self._bytes(file, start, about[7]), about[5]))
        if column.is_flat and about[5] != height:
            raise ValueError(height)
        # Polars gives each value the whole of a fixed length, even if it is null.
        each = max(column.elements[-1].get(LENGTH, 0) - limits.SHORT_TEXT_BYTES, BYTES_FOR_A_ROW)
        size = sum(page.header[2] for page in pages) + about[5] * each
        limits.check_unpacked(size, self.file_size, limits.UNPACKED_BYTES)

        def encoding_of(page: _Page) -> int:
            encoding: int = page.data.get(page.encoding_field, PLAIN)
            is_hard = column.type == FIXED_BYTES and encoding in (DELTA_BYTES, SPLIT_BYTES)
            return encoding if is_hard else PLAIN

        as_bytes = any(map(encoding_of, pages))
        for encoding, group in groupby(pages, encoding_of):
            run, elements = list(group), column.plain_elements(as_bytes=as_bytes)
            if encoding == DELTA_BYTES:
                elements[-1][TYPE] = BYTES
            for part in [[page] for page in run] if encoding == SPLIT_BYTES else [run]:
                if encoding == SPLIT_BYTES:
                    part[0].data[part[0].encoding_field] = PLAIN
                content = _file(elements, part, about[4], None if column.is_flat else height)
                yield PlainCopy(content, encoding == SPLIT_BYTES)

    def _bytes(self, file: IO[bytes], start: int, size: int) -> bytes:
        if not 0 <= start <= start + size <= self.file_size:
            raise ValueError(size)
        file.seek(start)
        return file.read(size)


def _columns(schema: list[Struct]) -> Iterator[ParquetColumn]:
    elements, chunk = iter(schema[1:]), 0
    for first in elements:
        own, missing = [first], first.get(CHILDREN, 0)
        while missing > 0:
            own.append(next(elements))
            missing += own[-1].get(CHILDREN, 0) - 1
        yield ParquetColumn(own, chunk)
        chunk += sum(TYPE in each and not each.get(CHILDREN) for each in own)


def _checked_pages(chunk: bytes, total: int) -> Iterator[_Page]:
    """Yield the pages that hold `total` values, after testing their sizes and checksums."""
    reader, values = Reader(chunk), 0
    while values != total:
        header = reader.struct()
        page = _Page(header, memoryview(chunk)[reader.position : reader.position + header[3]])
        entries = header.get(7, {}).get(1, 0)
        if (
            len(page.content) != header[3]
            or not 0 <= entries <= header[2]
            or page.data.get(1, 0) < 0
        ):
            raise ValueError(values)
        if 4 in header and header[4] % 2**32 != zlib.crc32(page.content):
            raise ValueError(values)
        page.data.pop(5 if 5 in header else 8, None)  # Its statistics.
        reader.position += header[3]
        values += page.data.get(1, 0)
        yield page


def _file(elements: list[Struct], pages: Sequence[_Page], codec: int, height: int | None) -> bytes:
    """Return a Parquet file of one column. If `height` is None, each value is a row."""
    parts = [part for page in pages for part in (packed(page.header), page.content)]
    values = Long(sum(page.data.get(1, 0) for page in pages))
    rows, start = Long(height or values), Long(len(MAGIC))
    size, unpacked = Long(sum(map(len, parts))), Long(sum(page.header[2] for page in pages))
    path = [each[NAME] for each in elements]
    about = {1: elements[-1][TYPE], 2: [PLAIN], 3: path, 4: codec, 5: values, 6: unpacked}
    group = {1: [{2: start, 3: about | {7: size, 9: start}}], 2: unpacked, 3: rows}
    footer = packed({1: 1, 2: [{NAME: b"schema", CHILDREN: 1}, *elements], 3: rows, 4: [group]})
    return b"".join([MAGIC, *parts, footer, len(footer).to_bytes(4, "little"), MAGIC])


def _add_arrow_types(columns: list[ParquetColumn], message: bytes) -> None:
    """Set the time zones and durations, which only Arrow's own schema, a FlatBuffer, records."""

    def followed(place: int) -> int:
        return int(place + unpack_from("<I", message, place)[0])

    def field(table: int, number: int) -> int:
        """Return the place of a table's field, or 0 if it is absent."""
        index = table - unpack_from("<i", message, table)[0]
        if 4 + 2 * number >= unpack_from("<H", message, index)[0]:
            return 0
        offset: int = unpack_from("<H", message, index + 4 + 2 * number)[0]
        return table + offset if offset else 0

    root = followed(8 if message.startswith(b"\xff" * 4) else 4)
    fields = followed(field(followed(field(root, 2)), 1))
    if unpack_from("<I", message, fields)[0] != len(columns):
        return
    for number, column in enumerate(columns, start=1):
        about = followed(fields + 4 * number)
        kind = message[field(about, 2)]
        column.is_duration = kind == ARROW_DURATION
        if kind == ARROW_TIMESTAMP and (zone := field(followed(field(about, 3)), 1)):
            (size,) = unpack_from("<I", message, start := followed(zone))
            column.zone = message[start + 4 : start + 4 + size].decode()
