"""A file's bytes, taken out of any .gz or .zip without touching the disk."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from surveil.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.problems import ReadError, damaged, over_limit
from surveil.text import listed

BLOCK_BYTES = 4 * 2**20
MOST_WRAPPINGS = 2
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"

# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown method.
UNPACKING_ERRORS = (
    EOFError,
    RuntimeError,
    UnicodeDecodeError,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
NOT_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.|read_?me[^/]*$)|(/|\.pdf|\.docx?|\.md)$")

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass
class Source:
    """Bytes that can be read from the start any number of times."""

    open: Opener
    size: int
    path: Path | None = None
    """Where the bytes are, unless they are packed."""
    share_read: float = 0.0

    def head(self) -> bytes:
        with self.open() as file:
            return file.read(4096)

    def blocks(self) -> Iterator[bytes]:
        with self.open() as file:
            while block := file.read(BLOCK_BYTES):
                self.share_read = min(file.tell() / self.size, 1.0)
                yield block

    def whole(self) -> bytes:
        check_unpacked(self.size, self.size, limits.IN_MEMORY_BYTES)
        with self.open() as file:
            return file.read()


def open_source(path: Path, mapping: ColumnMapping) -> Source:
    if path.exists() and not path.is_file():
        raise ReadError("It is a folder or a pipe.\nName an ordinary file.")
    packed_size = path.stat().st_size
    source = Source(lambda: path.open("rb"), packed_size, path)
    try:
        for _ in range(MOST_WRAPPINGS):
            head = source.head()
            if head.startswith(GZIP):
                source = Source(_gzip_opener(source), 0)
            elif head.startswith(ZIP) and (member := _choose_member(source, mapping)):
                source = Source(_zip_opener(source, member), 0)
            else:
                break
            # Sizes in an archive's headers may be wrong, and its checksum comes only at the end.
            with source.open() as file:
                while block := file.read(BLOCK_BYTES):
                    source.size += len(block)
                    check_unpacked(source.size, packed_size, limits.UNPACKED_BYTES)
    except UNPACKING_ERRORS:
        raise damaged("archive or workbook") from None
    return source


def check_unpacked(size: int, packed_size: int, most: int) -> None:
    if size > most:
        raise over_limit("Its unpacked size", most // 2**30, "GB")
    if size > max(limits.PACKING_RATIO_FROM_BYTES, limits.PACKING_RATIO * packed_size):
        raise over_limit("Its unpacked size", limits.PACKING_RATIO, "times its packed size")


def _gzip_opener(outer: Source) -> Opener:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with outer.open() as packed, gzip.open(packed) as file:
            yield cast(IO[bytes], file)

    return opener


@contextmanager
def _archive(source: Source) -> Iterator[zipfile.ZipFile]:
    with zipfile.ZipFile(source.path or io.BytesIO(source.whole())) as archive:
        yield archive


def _zip_opener(outer: Source, member: str) -> Opener:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with _archive(outer) as archive, archive.open(member) as file:
            yield file

    return opener


def _choose_member(source: Source, mapping: ColumnMapping) -> str | None:
    """The file to read from a zip, or None if the zip is itself a workbook."""
    with _archive(source) as archive:
        names = archive.namelist()
    if "[Content_Types].xml" in names or "mimetype" in names:
        return None
    candidates = [name for name in names if not NOT_DATA.search(name)]
    wanted = mapping.zip_member
    named = [name for name in names if wanted in (name, name.rpartition("/")[2])]
    if len(named) == 1:
        return named[0]
    if len(candidates) == 1 and (wanted is None or "zip_member" in mapping.inherited):
        return candidates[0]
    if not candidates:
        raise ReadError("The zip holds no data file.\nCheck that this is the right file.")
    raise ReadError(
        f"The zip holds these files: {listed(candidates, 10)}.\n"
        "Choose one with --zip-member, or unpack it."
    )
