"""Text whose columns are told by their positions, from a layout or from a rule under the header.

    00000001P01   2021-03-14C780        patient_id result   event_date
    00000002P02   2021-03-15I10         ---------- -------- ----------
                                        P01        positive 2021-03-14

The first needs a layout. The second is how SQL Server and other database clients print a query.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from surveil.common.errors import Problem
from surveil.common.layouts import LayoutField
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.model.mapping import ColumnMapping
from surveil.readers import limits
from surveil.readers.formats.decoding import NUL_MARK
from surveil.readers.formats.delimited import TextStart
from surveil.readers.formats.footers import shape
from surveil.readers.formats.header_row import HEADER_WITHIN_ROWS, Header, find_header
from surveil.readers.formats.table import (
    FAULT,
    LINE,
    batch_rows,
    cells,
    check_lengths,
    numbered,
    trimmed,
)
from surveil.readers.header_synonyms import header_key
from surveil.readers.layout import layout_fields
from surveil.readers.problems import ReadError, RowTally

RULE = re.compile(r" *[-=]+(?: +[-=]+)+ *")
CLIENT_MESSAGE = r"^\(\d+ [\p{L}() ]+\)\s*$|^\d+ (?:rows?|record\(s\)) selected|^Completion time: "
BATCH_RECORD = r"^(?:HDR|HEADER|TRL|TLR|TRAILER)"
TOO_SHORT = "The line is shorter than the others"
TOO_LONG = "The line is longer than the others"
OUT_OF_LINE = "The values do not line up with the header"
SHORTEST_RECORD = 16
MOST_TITLES = 10
TEXT = "text"


@dataclass(frozen=True)
class Slicer:
    """Cuts lines into fields."""

    fields: Sequence[LayoutField]
    byte_encoding: str
    """The file's own encoding, since some programs count positions in its bytes."""
    length: int | None = None
    """The length of every line, if the file pads them."""
    is_ruled: bool = False
    """Whether a database client printed the file, with spaces between its columns."""
    batch_notes: dict[str, str] | None = None
    """If the file is a batch, the notes in which to report its headers and trailers."""

    fault_remedy = "Mend the line, so that each value is in its column's place."

    def frames(self, blocks: Iterator[bytes], line: int) -> Iterator[pl.DataFrame]:
        """Yield all columns of all rows that are not blank. `line` is the first line's number."""
        length, left_out = 0, RowTally()
        for block in blocks:
            texts = pl.Series([block.decode().removesuffix("\n")]).str.split("\n").explode()
            lines = numbered(texts.alias(TEXT).to_frame(), line)
            line += lines.height
            lines = lines.filter(pl.col(TEXT).str.contains(r"\S"))
            if self.is_ruled:
                lines = lines.filter(~pl.col(TEXT).str.contains(CLIENT_MESSAGE))
            if self.batch_notes is not None:
                is_data = ~lines[TEXT].str.contains(BATCH_RECORD)
                if found := lines[LINE].filter(~is_data).to_list():
                    left_out.add(found, len(found))
                    self.batch_notes["batch"] = f"Headers and trailers were left out {left_out}."
                lines = lines.filter(is_data)
            if not block.isascii():
                lines = self._by_characters(lines, length)
            # A last line with no line break comes in a block of its own.
            lengths = lines[TEXT].str.len_chars()
            if block.endswith(b"\n"):
                length = lengths[0] if lengths.n_unique() == 1 < len(lengths) else 0
            elif not self.is_ruled and (lengths < length).any():
                lines = lines.with_columns(pl.lit(TOO_SHORT).alias(FAULT))
            for part in lines.iter_slices(batch_rows(len(self.fields))):
                frame = self.sliced(part)
                if len(block) > limits.FIELD_CHARACTERS:
                    check_lengths(frame)
                yield frame

    def sliced(self, lines: pl.DataFrame) -> pl.DataFrame:
        text, fault = pl.col(TEXT), self._fault().fill_null(pl.col(FAULT))
        columns = [text.str.slice(first - 1, last - first + 1) for _, first, last in self.fields]
        if self.is_ruled:
            # A line that is not a row stays whole, to be recognised as a note or refused.
            first, *others = *columns[:-1], text.str.slice(self.fields[-1].first - 1)
            is_row = fault.is_null()
            columns = [pl.when(is_row).then(first).otherwise(text)]
            columns += [pl.when(is_row).then(column) for column in others]
        named = (column.alias(str(key)) for key, column in enumerate(columns))
        frame = lines.select(*named, LINE, fault.alias(FAULT))
        if not (lines[TEXT].str.len_bytes() == lines[TEXT].str.len_chars()).all():
            # Mainframes fill an empty field with NULs.
            frame = frame.with_columns(cells().str.replace_all(f"^{NUL_MARK}+$|\\x00", ""))
        frame = trimmed(frame)
        return frame.with_columns(cells().replace("NULL", None)) if self.is_ruled else frame

    def _fault(self) -> pl.Expr:
        text = pl.col(TEXT)
        if self.is_ruled:
            gaps = (text.str.slice(last, 1).str.contains(r"\S") for _, _, last in self.fields[:-1])
            return pl.when(pl.any_horizontal(gaps)).then(pl.lit(OUT_OF_LINE))
        if self.length is None:
            return pl.lit(None, pl.String)
        return (
            pl.when(text.str.len_chars() < self.length)
            .then(pl.lit(TOO_SHORT))
            .when(text.str.len_chars() > self.length)
            .then(pl.lit(TOO_LONG))
        )

    def _by_characters(self, lines: pl.DataFrame, length: int) -> pl.DataFrame:
        """If positions count bytes, pad each wide character with NULs, so that they count alike.

        `length` is that of all the lines just above these, or 0.
        """
        as_read = lines[TEXT].str.strip_chars_start("\ufeff")
        widths = {
            letter: letter.ljust(len(letter.encode(self.byte_encoding, "replace")), "\0")
            for letter in as_read.str.extract_all(r"[^\x00-\x7f]").explode().drop_nulls().unique()
            if letter != NUL_MARK
        }
        padded = as_read.str.replace_many(widths) if widths else as_read
        readings = [lines.with_columns(texts) for texts in (as_read, padded)]
        scores = [self._regularity(each, length) for each in readings]
        if scores[0] != scores[1]:
            return readings[scores.index(max(scores))]
        one, other = map(self.sliced, readings)
        differs = pl.any_horizontal(one[key].ne_missing(other[key]) for key in one.columns)
        if unsure := one.filter(differs)[LINE].head(1).to_list():
            raise ReadError.because(
                "unsure-positions",
                f"Line {unsure[0]} has accented letters, and it is not certain whether the "
                "columns' positions count characters or bytes.",
                "Export the file again with every line padded to the same length.",
                lines=tuple(unsure),
            )
        return readings[0]

    def _regularity(self, lines: pl.DataFrame, length: int) -> tuple[int, int, bool]:
        """Score a way of counting by its sound lines, and by whether most are of one length."""
        lengths = lines[TEXT].str.len_chars()
        faults = lines.select(self._fault().count()).item()
        alike = max(lengths.unique_counts(), default=0)
        expected = length or max(field.last for field in self.fields)
        return -faults, alike if 2 * alike > len(lengths) else 0, (lengths == expected).all()


def aligned_start(
    lines: Sequence[str], mapping: ColumnMapping, notes: dict[str, str]
) -> TextStart | None:
    """Return the start of a file that has a rule of dashes under each header, or else None."""
    for number, line in enumerate(lines[1:HEADER_WITHIN_ROWS], start=1):
        if not RULE.fullmatch(line):
            continue
        places = [found.span() for found in re.finditer(r"\S+", line)]
        limits.check_width(len(places))
        fields = [LayoutField("", start + 1, end) for start, end in places]
        slicer = Slicer(fields, _byte_encoding(mapping, notes), is_ruled=True)
        names, rule = _rows(slicer, lines[number - 1 : number + 1])
        if not any(names[1:]):
            return None
        above = [at for at in range(number + 1) if lines[at].strip()]
        titles = _rows(slicer, [lines[at] for at in above[:-2]])
        header = replace(
            find_header([names], mapping),
            first=len(titles),
            index=len(titles),
            rows=[*titles, names, rule],
        )
        return TextStart(header, slicer, number + 1, [at + 1 for at in above])
    return None


def layout_start(
    lines: Sequence[str], delimited: TextStart, mapping: ColumnMapping, notes: dict[str, str]
) -> TextStart:
    """Return the start of a file that `mapping.layout` describes."""
    fields = layout_fields(mapping.layout or "")
    limits.check_width(len(fields))
    filled = [at for at, line in enumerate(lines) if line.strip()][:HEADER_WITHIN_ROWS]
    texts = [lines[at] for at in filled]
    _check_fit(texts, fields, delimited)
    slicer = Slicer(fields, _byte_encoding(mapping, notes))
    header = find_header([[field.name for field in fields]], mapping)
    rows = _rows(slicer, texts)
    above = _count_titles(texts, rows, header)
    # If the second line starts so too, those letters belong to the data.
    marked = [bool(re.match(BATCH_RECORD, text)) for text in texts[:2]]
    if marked == [True, False]:
        slicer = replace(slicer, batch_notes=notes)
    longest = max(map(len, texts))
    if beyond := [f'"{field.name}"' for field in fields if field.first > longest]:
        notes["short lines"] = f"The first lines end before {listed(beyond)}. Check the layout."
    return TextStart(
        replace(header, first=above, index=above, rows=rows[:above]),
        replace(slicer, length=_padded_length(texts[above:])),
        filled[above - 1] + 1 if above else 0,
        [at + 1 for at in filled[:above]],
    )


def missing_layout(lines: Sequence[str], delimited: TextStart) -> Problem | None:
    """Return the problem to report, if text with no known header seems to be fixed-width."""
    texts = [line for line in lines if line.strip()][:HEADER_WITHIN_ROWS]
    length, count = Counter(map(len, texts)).most_common(1)[0]
    are_padded = 2 * sum("  " in text for text in texts) > len(texts)
    are_records = 2 * count > len(texts) and length >= SHORTEST_RECORD
    if delimited.is_regular or not (are_padded or are_records):
        return None
    return Problem(
        "fixed-width",
        "It seems to be a fixed-width file: its values are told apart by position, not by commas.",
        Message(
            "Give {layout} a table with the name, start (from 1) and width of each column. "
            "The file's source should have these."
        ),
        option="layout",
    )


def _byte_encoding(mapping: ColumnMapping, notes: dict[str, str]) -> str:
    return mapping.encoding or ("cp1252" if "encoding" in notes else "utf-8")


def _rows(slicer: Slicer, texts: Sequence[str]) -> list[tuple[str, ...]]:
    lines = numbered(pl.DataFrame({TEXT: texts}, schema={TEXT: pl.String}), 1)
    return slicer.sliced(lines).select(cells().fill_null("")).rows()


def _check_fit(texts: Sequence[str], fields: Sequence[LayoutField], delimited: TextStart) -> None:
    if delimited.is_regular and len(set(map(len, texts))) > 1:
        raise ReadError.because(
            "not-fixed-width",
            "It has a separator between its values, so a layout would cut them in wrong places.",
            Message("Give the file a header row that names its columns, and leave out {layout}."),
            option="layout",
        )
    end = max(field.last for field in fields)
    if len(texts) == 1 and len(texts[0]) > end and not len(texts[0]) % end:
        raise ReadError.because(
            "no-line-breaks",
            "It is one line, as long as several records of the layout.",
            "Export it again with a line break after each record.",
        )


def _count_titles(texts: Sequence[str], rows: Sequence[Sequence[str]], header: Header) -> int:
    """Count the first lines that are not records: titles, a batch's header, or columns' names."""
    middle = max(min(MOST_TITLES, len(rows) // 2), 1)
    shapes = [set(map(shape, column)) for column in zip(*rows[middle:], strict=True)]
    lengths = set(map(len, texts[middle:]))
    keys = list(map(header_key, header.names))

    def is_title(text: str, row: Sequence[str]) -> bool:
        filled = [at for at, cell in enumerate(row) if cell]
        starts = (header_key(row[at]) for at in filled)
        names = sum(keys[at].startswith(start) for at, start in zip(filled, starts, strict=True))
        if filled and names == len(filled) > 1:
            return True
        at_id = header.id_position
        if not shapes or len(text) in lengths:
            return False
        if at_id is not None and re.fullmatch(r"\S*\d\S*", row[at_id]):
            return False
        return all(shape(row[at]) not in shapes[at] for at in filled if at != at_id)

    return next((at for at in range(middle) if not is_title(texts[at], rows[at])), middle)


def _padded_length(texts: Sequence[str]) -> int | None:
    """Return the length to which lines are padded, or None if their ends may have been trimmed."""
    plain = [text for text in texts if text.isascii()]
    if not plain:
        return None
    length, count = Counter(map(len, plain)).most_common(1)[0]
    is_padded = any(len(text) == length and text.endswith(" ") for text in plain)
    return length if is_padded and 2 * count > len(plain) else None
