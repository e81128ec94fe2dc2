"""Text in any encoding, with any line ends, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

import polars as pl

from surveil.common.messages import Message
from surveil.readers import limits
from surveil.readers.formats.source import Source
from surveil.readers.problems import ReadError, damaged_at

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
END_OF_FILE_MARK = b"\x1a"
# SQL Server's bcp writes one NUL for an empty text. Damage leaves runs of them, anywhere.
NUL_FOR_EMPTY = re.compile(rb'\0(?<![^,;\t|^~"\n]\0)(?![^,;\t|^~"\n])')
# A NUL may also end or pad a text, but never starts a line or comes with other control codes.
NOT_TEXT = re.compile(rb"(?m)^\0|\0{256}|\0[\x01-\x08\x0e-\x19]|[\x01-\x08\x0e-\x19]\0")
ANY_NUL = re.compile(rb"\0")
NUL_MARK = "\u2400"
"""Takes the place of any other NUL, until it is known whether its column is used."""


def utf8_lines(
    source: Source,
    encoding: str | None,
    notes: dict[str, str],
    *,
    any_length: bool = False,
    marks_nuls: bool = False,
) -> Iterator[bytes]:
    """Yield the file as UTF-8, in blocks of whole lines. The last may lack its line feed.

    Unicode is detected, so `encoding` is used only for a file that is not Unicode. With
    `marks_nuls`, a NUL within a text becomes NUL_MARK, and does not refuse the file.
    """
    head = source.head()
    wide = _wide_encoding(head)
    code_page = _CodePage(encoding, notes, marked=head.startswith(codecs.BOM_UTF8))
    not_text = NOT_TEXT if marks_nuls else ANY_NUL
    line, rest = 1, b""
    for block in _with_line_feeds(_from_wide(source, wide) if wide else source.blocks()):
        end = block.rfind(b"\n") + 1
        if end:
            whole, rest = rest + memoryview(block)[:end], block[end:]
            yield code_page.to_utf8(_without_empty_nuls(whole, line, not_text), line)
            line += occurrences(whole, b"\n")
        else:
            rest += block
        if len(rest) > limits.ROW_BYTES and not any_length:
            raise limits.over_limit(f"Line {line}", limits.ROW_BYTES // 2**20, "MB", (line,))
    if not source.has_more and (rest := rest.rstrip(END_OF_FILE_MARK)):
        yield code_page.to_utf8(_without_empty_nuls(rest, line, not_text), line)


def occurrences(block: bytes, byte: bytes) -> int:
    """Like `bytes.count`, but several times as fast, and other threads can run meanwhile."""
    return int((pl.Series([block]).cast(pl.List(pl.UInt8)).explode() == ord(byte)).sum())


def utf8_start(head: bytes) -> bytes:
    """Return a file's first bytes without a byte-order mark, and UTF-16 or UTF-32 as UTF-8."""
    wide = _wide_encoding(head)
    return (head.decode(wide, "ignore").encode() if wide else head).removeprefix(codecs.BOM_UTF8)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 the header has NULs too, and not only the rows' empty fields.
    first_line = head.partition(b"\n")[0]
    if 0 not in head[: max(len(first_line), 2)]:
        return None
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > head[1 - start :: 2].count(0):
            return encoding
    return None


def _from_wide(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for block in source.blocks():
            yield decoder.decode(block).encode()
        decoder.decode(b"", final=not source.has_more)
    except UnicodeError:
        raise damaged_at(f"Its {encoding.upper()} text is damaged or cut short.") from None


def _with_line_feeds(blocks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""
    for number, block in enumerate(blocks):
        block = held + (block if number else block.removeprefix(codecs.BOM_UTF8))
        # The next block may begin with this carriage return's line feed.
        held = b"\r" if block.endswith(b"\r") else b""
        if b"\r" in block:
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block
    if held:
        yield b"\n"


class _CodePage:
    """Chooses between UTF-8 and a code page at the first byte that is not ASCII."""

    def __init__(self, given: str | None, notes: dict[str, str], *, marked: bool) -> None:
        try:
            b"a".decode(given or "ascii", "ignore")
        except (LookupError, ValueError):
            raise ReadError.because(
                "unknown-encoding",
                f'"{given}" is not an encoding.',
                Message("Give {encoding} a name such as cp1250 or latin-1."),
                option="encoding",
                otherwise="Save the file again as UTF-8.",
            ) from None
        self._given = given
        self._notes = notes
        self._seen_utf8 = marked
        self._seen_other = False

    def to_utf8(self, block: bytes, line: int) -> bytes:
        block = self._recoded(block, line)
        if (position := block.find(0)) >= 0:
            line += block.count(b"\n", 0, position)
            note = f"NULs were left out of the text, first on line {line}."
            self._notes.setdefault("nul", note)
            return block.replace(b"\0", NUL_MARK.encode())
        return block

    def _recoded(self, block: bytes, line: int) -> bytes:
        if block.isascii():
            return block
        try:
            block.decode()
        except UnicodeDecodeError as error:
            # Accented letters in a code page almost never happen to be valid UTF-8.
            valid = block.decode(errors="replace")
            good = len(re.findall(r"[^\x00-\x7f\ufffd]", valid))
            if not self._given and (self._seen_utf8 or good * 10 > valid.count("\ufffd")):
                raise _undecodable(block, error, line, "UTF-8") from None
            self._seen_other = True
        if not self._seen_other:
            self._seen_utf8 = True
            return block
        if not self._given:
            self._notes["encoding"] = Message(
                "The text was read as Windows-1252. If it is in another code page, give {encoding}."
            )
        encoding = self._given or "Windows-1252"
        try:
            return block.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise _undecodable(block, error, line, encoding) from None


def _without_empty_nuls(block: bytes, line: int, not_text: re.Pattern[bytes]) -> bytes:
    """Remove the NULs that stand for empty fields. Refuse a file that is not text."""
    if 0 not in block:
        return block
    block = NUL_FOR_EMPTY.sub(b"", block)
    if not (found := not_text.search(block)):
        return block
    line += block.count(b"\n", 0, found.start())
    message = f"Line {line} is not text: the file is damaged, or in a format that is not read."
    remedy = "Export it again as CSV, Excel, SAS, Parquet or NAACCR XML."
    raise ReadError.because("not-text", message, remedy, lines=(line,))


def _undecodable(block: bytes, error: UnicodeDecodeError, line: int, encoding: str) -> ReadError:
    line += block.count(b"\n", 0, error.start)
    return ReadError.because(
        "wrong-encoding",
        f"Line {line} has a character that is not {encoding} text.",
        Message("Name the file's encoding with {encoding}, or save it again as UTF-8."),
        lines=(line,),
        option="encoding",
        otherwise="Save it again as UTF-8.",
    )
