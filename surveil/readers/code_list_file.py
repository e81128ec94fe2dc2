"""Reading a code list from a table, as its publisher gives it.

    Secondary cancers, version 3                a title: left out, with a note
    Term          | ICD-10                      the column is found by its header and its cells
    Lymph nodes   | C77
    Other sites   | C79.0 to C79.9              read as C79.0-C79.9
    Liver         | C78 except C78.0            refused, by its line

Every line gives codes, is named in a note, or refuses the list.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from surveil.common.errors import InputError, Problem
from surveil.common.text import column_name, joined, listed
from surveil.model.mapping import ColumnMapping
from surveil.readers.code_list import PROBLEMS_SHOWN, entry_problem, named_system, split_entries
from surveil.readers.formats.decoding import utf8_lines
from surveil.readers.formats.delimited_fields import parse_rows, split_lines
from surveil.readers.formats.detect import detect_format
from surveil.readers.formats.source import open_source
from surveil.readers.header_synonyms import header_key, words_of
from surveil.readers.problems import ReadError, lines_text, refusing
from surveil.readers.small_table import read_small_table
from surveil.readers.values.code_systems import EXACT, ICD_O, SURELY_READ, CodeSystem
from surveil.readers.values.codes import (
    DATE,
    DECIMAL_COMMA,
    NUMERIC_CODE,
    SCIENTIFIC_CODE,
    original_codes,
)
from surveil.readers.values.identifiers import SPACES

NOT_A_LIST = "could not be read as a code list"

_SYSTEM_NAME = r"icd|ctv3|read|snomed|sct|dmd|cpt|hcpcs|opcs|loinc|ndc|dx|diag|morph|hist"
# Where several columns hold codes, those that fit the first of these are taken.
_HEADERS = tuple(
    map(
        re.compile,
        (r"^codes?$", rf"^(?!bnf|parent)(?:{_SYSTEM_NAME}|.*(?:code|icd|conceptid))", r"^id$|code"),
    )
)
_RANGE_ENDS = ({"from", "start", "first", "low", "min"}, {"to", "end", "last", "high", "max"})
_CODE_IN_WORDS = re.compile(r"(?i)\b(?:[A-Z][0-9][0-9AB]|[0-9]{3}\.[0-9]|[89][0-9]{3}/[0-9])")
_DATED_TITLE = re.compile(r"(?:19|20)\d\d(?:-\d+)? [^\W\d_]")
_YES = {"true", "yes", "y", "1", "+", "(+)", "x", "include", "included"}


def with_codes_written_out(mapping: ColumnMapping) -> tuple[ColumnMapping, list[str]]:
    """Replace each @FILE by its entries, since the file may change later. Also return notes."""
    notes: list[str] = []
    system = named_system(mapping.code_system)
    if "code_system" in mapping.inherited and system is not EXACT:
        system = None  # It gives way to a list that does not fit it.

    def written_out(texts: Sequence[str], option: str) -> tuple[str, ...]:
        entries: list[str] = []
        for text in map(str.strip, map(str, texts)):
            if text.startswith("@"):
                entries += _read_list(text[1:], system, notes)
            else:
                entries += split_entries(text)
        if problems := [found for entry in entries if (found := entry_problem(entry, system))]:
            shown = (replace(each, option=option) for each in problems[:PROBLEMS_SHOWN])
            raise InputError("The code list cannot be read; nothing was stored.", *shown)
        return tuple(dict.fromkeys(entries))

    codes = written_out(mapping.codes, "codes")
    if mapping.codes and not codes:
        raise InputError.because(
            "empty-code-list", "The code list is empty.", "Name a code.", option="codes"
        )
    exceptions = written_out(mapping.except_codes, "except_codes")
    return replace(mapping, codes=codes, except_codes=exceptions), notes


@dataclass(frozen=True)
class _Column:
    position: int
    header: str
    cells: dict[int, str]
    """The filled cells below the header, by line."""
    header_line: int = 0

    @property
    def name(self) -> str:
        return f'"{self.header[:60]}"' if self.header else str(self.position + 1)


@dataclass(frozen=True)
class _Sheet:
    rows: dict[int, list[str]]
    """Every row that is not blank, by line, with any titles and the header."""
    numeric: frozenset[int] = frozenset()
    """The positions of the columns with cells that were stored as numbers."""
    notes: Sequence[str] = ()


def _read_list(name: str, system: CodeSystem | None, notes: list[str]) -> list[str]:
    """Return the entries of a list's file, and add to `notes`. `name` may end in #COLUMN."""
    path, wanted = Path(name).expanduser(), ""
    if "#" in path.name and not path.exists():
        file, _, wanted = name.rpartition("#")
        path = Path(file).expanduser()
    sheet = _load(path)
    with refusing(path, NOT_A_LIST):
        columns = _code_columns(sheet, wanted)
        _check_inclusion(sheet, columns[0])
        entries = _entries(sheet, columns, system)
    if any(header_key(column.header) != "code" for column in columns):
        notes.append(f"The codes of {path.name} are from column {joined(c.name for c in columns)}.")
    headers = {column.header_line for column in columns}
    if left_out := [line for line in sheet.rows if line not in entries and line not in headers]:
        notes.append(
            f"Warning: {path.name} has no code {lines_text(left_out)}: that text was left out."
        )
    notes += [f"Warning: In {path.name}: {text}" for text in sheet.notes]
    return [entry for found in entries.values() for entry in found]


def _load(path: Path) -> _Sheet:
    """Read every line. The usual readers would take an odd code for a title or a footnote."""
    with refusing(path, NOT_A_LIST, has_options=False):
        source = open_source(path, ColumnMapping())
        if detect_format(source, ColumnMapping()).name == "delimited":
            return _text_sheet(split_lines(b"".join(utf8_lines(source, None, {}))))
    try:
        table = read_small_table(path)
    except InputError as error:
        if error.problems[0].code != "several-sheets":
            raise
        table = read_small_table(path, key_column="code")
    header_line = table.rows[0][0] - 1 if table.rows else 1
    rows = {header_line: [table.headers[name] for name in table.columns]}
    rows |= {line: [row[name] for name in table.columns] for line, row in table.rows}
    return _Sheet(rows, frozenset(map(table.columns.index, table.numeric)), table.notes)


def _text_sheet(lines: list[str]) -> _Sheet:
    separator = max("\t;|,", key=lambda mark: sum(mark in line for line in lines))
    parsed = parse_rows(lines, separator, final=True)
    rows = {}
    for row in parsed:
        cells = [field.strip(SPACES) for field in row.fields]
        # A stray quotation mark would hide the codes of the lines that it takes in.
        hidden = [line.split(separator) for line in lines[row.start + 1 : row.end]]
        if any(len(other) == len(cells) > 1 and _is_code(other[0]) for other in hidden):
            message = f"A quotation mark on line {row.start + 1} takes in the lines below it."
            raise ReadError.because("open-quote", message, "Close it or remove it.")
        if any(cells) and not cells[0].lower().startswith("sep="):
            rows[row.start + 1] = cells
    # Under a header of one column, or on a line by themselves, separators are between codes.
    first = next(iter(rows.values()), [])
    later = (cell for cells in rows.values() for cell in cells[1:] if cell)
    are_codes = all(re.match(r"\w?\d", cell) for cell in later)
    if [*map(header_key, first)] == ["code"] or (are_codes and 1 in (len(first), len(rows))):
        rows = {line: [",".join(filter(None, cells))] for line, cells in rows.items()}
    return _Sheet(rows)


def _is_code(cell: str) -> bool:
    """Return True if a cell starts with what is plainly a code, and not a header or a number."""
    first = next(iter(split_entries(cell[:200])), "")
    if re.match(DATE, first) or re.match(rf"(?i)(?:{_SYSTEM_NAME}|code)(?![a-z]\W*$)", first):
        return False
    if first.isalpha():
        return _is_read_word(first)
    return bool(re.fullmatch(r"(?=.*[0-9])[0-9A-Za-z./*%+-]{3,20}_*(?:-.*)?", first))


def _is_read_word(word: str) -> bool:
    """Return True for a Read code with no digit, such as XaQqR, but not for `Total`."""
    return bool(SURELY_READ.fullmatch(word)) and (
        not word.istitle() or word[:2] in ("Xa", "Ua", "Ub")
    )


def _column(sheet: _Sheet, position: int) -> _Column:
    """Split a column at its header: the likeliest of the cells above its first code."""
    cells = {n: row[position] for n, row in sheet.rows.items() if any(row[position : position + 1])}
    codes = (n for n, cell in cells.items() if _is_code(cell) and not _DATED_TITLE.match(cell))
    start = next(codes, max(cells, default=0) + 1)
    above = [line for line in reversed(cells) if line < start]
    named = (n for pattern in _HEADERS for n in above if pattern.search(header_key(cells[n])))
    words = (n for n in above if re.match(r"[^\W\d_]", cells[n]))
    line = next(named, None) or next(words, 0)
    below = {n: cell for n, cell in cells.items() if n > line}
    return _Column(position, cells.get(line, ""), below, line)


def _code_columns(sheet: _Sheet, wanted: str) -> list[_Column]:
    columns = [_column(sheet, n) for n in range(max(map(len, sheet.rows.values()), default=0))]
    if wanted:
        found = [c for c in columns if c.cells and header_key(c.header) == header_key(wanted)]
    else:
        found = [c for c in columns if c.cells and _holds_codes(c)]
        named = ([c for c in found if p.search(header_key(c.header))] for p in _HEADERS)
        found = next(filter(None, named), found)
    headers = [header_key(column.header) for column in found]
    is_each_revision = sorted(re.findall("icd(9|10)", " ".join(headers))) == ["10", "9"]
    if len(found) == 1 or (len(found) == 2 and (is_each_revision or _are_range_ends(found))):
        return found
    several = f", and several that may hold codes: {listed(c.name for c in found)}"
    raise ReadError.because(
        "no-code-column",
        f'It has no column "{wanted or "code"}"{several if found else " with codes in it"}.',
        'Put the header "code" over the column of codes, or name it as in @FILE#COLUMN.',
        column=wanted or "code",
    )


def _holds_codes(column: _Column) -> bool:
    codes = sum(map(_is_code, column.cells.values()))
    return header_key(column.header) == "code" or 2 * codes >= len(column.cells)


def _are_range_ends(columns: Sequence[_Column]) -> bool:
    pairs = zip(columns, _RANGE_ENDS, strict=False)
    return len(columns) == 2 and all(words_of(column.header) & words for column, words in pairs)


def _check_inclusion(sheet: _Sheet, codes: _Column) -> None:
    """Refuse a list that marks some of its codes as excluded, since they would count."""
    for position, header in enumerate(sheet.rows.get(codes.header_line, ())):
        if kind := re.fullmatch(r"(?:is_)?(in|ex)clu(?:de|ded|sion)", column_name(header)):
            marks = {n: "".join(sheet.rows[n][position : position + 1]) for n in codes.cells}
            lines = [n for n, mark in marks.items() if (mark.lower() in _YES) == (kind[1] == "ex")]
            if lines:
                raise ReadError.because(
                    "excluded-codes",
                    f'Column "{header}" excludes the code {lines_text(lines)}.',
                    "Remove those lines, and give them as exceptions if other entries hold them.",
                    lines=tuple(lines[:3]),
                    column=header,
                )


def _entries(
    sheet: _Sheet, columns: Sequence[_Column], system: CodeSystem | None
) -> dict[int, list[str]]:
    """Return the entries of each line that has any, or refuse the lines that cannot be read."""
    for column in columns:
        _check_numbers(column, column.position in sheet.numeric and system is not ICD_O)
    cells = [(line, cell) for column in columns for line, cell in column.cells.items()]
    if _are_range_ends(columns):
        lines = sorted({line for line, _ in cells})
        cells = [(n, "-".join(c.cells[n] for c in columns if n in c.cells)) for n in lines]
    takes_words = system is EXACT or any(_is_read_word(cell) for _, cell in cells)
    split = [(line, cell, *_split_description(cell, takes_words)) for line, cell in sorted(cells)]
    are_described = 2 * sum(bool(found and words) for _, _, found, words in split) > len(split)
    entries: dict[int, list[str]] = {}
    for line, _, found, _ in split:
        if found:
            entries.setdefault(line, []).extend(found)
    problems = []
    last, header = max(entries, default=0), sheet.rows.get(columns[0].header_line)
    for line, cell, found, words in split:
        faults = [fault for entry in found if (fault := entry_problem(entry, system))]
        row = sheet.rows[line]
        # A heading has a row to itself, and a footnote comes last.
        lacks_code = (
            line not in entries and line < last and len({*row} - {""}) > 1 and row != header
        )
        # These may be a footnote's number, a year or a count.
        is_number = found and found[0].isdigit() and words and not are_described
        is_short = not system and any(re.fullmatch(r"[0-9]{1,2}\.?", entry) for entry in found)
        if lacks_code or is_number or is_short or _hides_code(cell, words):
            remedy = "Leave only whole codes and ranges there. Exceptions need a list of their own."
            faults = [Problem("unreadable-code", f'"{cell[:40]}" is not plainly a code.', remedy)]
        problems += [
            replace(fault, message=f"On line {line}, {fault.message}", lines=(line,))
            for fault in faults
        ]
    if problems:
        raise ReadError(*(replace(p, column=columns[0].header) for p in problems[:PROBLEMS_SHOWN]))
    return entries


def _hides_code(cell: str, words: str) -> bool:
    """Return True if the words of a cell, unless it is a comment, have another code among them."""
    more_numbers = cell[0].isdigit() and re.search("[0-9]{3}", words)
    return bool(more_numbers or _CODE_IN_WORDS.search(words)) and not cell.startswith("#")


def _split_description(cell: str, takes_words: bool) -> tuple[list[str], str]:
    """Return the entries that a cell starts with, and the words after them."""
    if re.match(r"(?:[0-9]{1,2}[.)]?|[*†‡]+) ?[^\W\d_]{3,} ", cell):
        return [], cell  # A footnote.
    if takes_words and cell.isalpha() and (len(cell) == 5 or not cell.istitle()):
        return [cell], ""
    text = re.sub(r"(?i)(?<=[\dAB*,]) (?:and|or|&) (?=\w?\d)", ",", cell)
    text = re.sub(
        r"(?<=\d)(?: ?[-–:] ?)(?=[^\W\d_]{3})", " ", re.sub(DECIMAL_COMMA, r"\1.\2", text)
    )
    parts = split_entries(text)
    words = (n for n, part in enumerate(parts) if re.match(r"[(#]|[^\d]*$|[^\W\d_]{4,}\W", part))
    end = next((n for n in words if not (takes_words and _is_read_word(parts[n]))), len(parts))
    return parts[:end], " ".join(parts[end:])


def _check_numbers(column: _Column, is_numeric: bool) -> None:
    def is_doubtful(code: str) -> bool:
        if is_numeric and NUMERIC_CODE.fullmatch(code):
            return bool(original_codes(code, dotted="." in code))
        return bool(SCIENTIFIC_CODE.fullmatch(code.replace(",", ".")))

    if doubtful := [line for line, code in column.cells.items() if is_doubtful(code)]:
        raise ReadError.because(
            "codes-as-numbers",
            f"It has codes stored as numbers {lines_text(doubtful)}, so 042 would "
            "have become 42, and 196.0 would be all of 196.",
            "Format the column as text, and type those codes again.",
            lines=tuple(doubtful[:3]),
            column=column.header,
        )
