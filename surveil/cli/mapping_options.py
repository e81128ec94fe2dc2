"""The options of `ingest` that say how a file is to be read."""

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, Literal

import click

from surveil.common.text import column_name
from surveil.model.mapping import DEMOGRAPHICS, HIDDEN_ROWS, PRESETS, ColumnMapping

Command = Callable[..., Any]
Kind = Literal["roster", "stream", "anchor"]

ALL = ("roster", "stream", "anchor")
RESULTS = ("stream", "anchor")


def _items(texts: Sequence[str]) -> tuple[str, ...]:
    # A comma with a space after it belongs to its value, as in "Yes, confirmed".
    return tuple(item.strip() for text in texts for item in re.split(r",(?! )", text))


def _words(_context: click.Context, _option: object, texts: Sequence[str]) -> tuple[str, ...]:
    return _items(texts)


def _names(_context: click.Context, _option: object, texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(name.strip() for text in texts for name in text.split(",") if name.strip())


def _lists(_context: click.Context, _option: object, texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(texts)


def _pair(text: str, option: click.Option) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise click.BadParameter(f"write it as {option.metavar}.")
    return name.strip(), value.strip()


def _filters(
    _context: click.Context, option: click.Option, texts: Sequence[str]
) -> dict[str, tuple[str, ...]]:
    filters: dict[str, tuple[str, ...]] = {}
    for column, values in (_pair(text, option) for text in texts):
        filters[column] = (*filters.get(column, ()), *_items([values]))
    return filters


def _headers(_context: click.Context, option: click.Option, texts: Sequence[str]) -> dict[str, str]:
    pairs = [_pair(text, option) for text in texts]
    first: dict[str, str] = {}
    for name, header in pairs:
        if first.setdefault(column_name(name), header) != header:
            raise click.BadParameter(f"{name} is given two different values. Keep one.")
    return dict(pairs)


def _option(
    kinds: Sequence[str], flag: str, text: str, *, field: str = "", **settings: Any
) -> tuple[Sequence[str], str, Callable[[Command], Command]]:
    field = field or flag.removeprefix("--").replace("-", "_")
    multiple = "callback" in settings
    return kinds, field, click.option(flag, field, help=text, multiple=multiple, **settings)


OPTIONS = (
    _option(ALL, "--id-column", "The column of identifiers, if not patient_id.", metavar="COLUMN"),
    _option(RESULTS, "--result-column", "The column of results, if not result.", metavar="COLUMN"),
    _option(RESULTS, "--date-column", "The column of dates, if not event_date.", metavar="COLUMN"),
    _option(RESULTS, "--no-date", "No column holds the date of the event.", is_flag=True),
    *(
        _option(
            RESULTS,
            f"--{meaning}",
            f"Results that mean {meaning}, besides the usual spellings.",
            metavar="WORD[,WORD]",
            callback=_words,
        )
        for meaning in ("positive", "negative", "unknown")
    ),
    _option(
        ["stream"],
        "--all-positive",
        "Every row is a case, so no column of results is needed.",
        is_flag=True,
    ),
    _option(
        ["stream"],
        "--code-column",
        'The columns that hold codes; "DX*" is any that starts so. Repeat for several.',
        metavar="PATTERN",
        callback=_names,
    ),
    _option(
        ["stream"],
        "--codes",
        "A row with any of these codes is positive, and others are skipped: C77-C79,C7B, or "
        "@FILE for a table's code column.",
        metavar="LIST",
        callback=_lists,
    ),
    _option(
        ["stream"],
        "--except-codes",
        "Exceptions to --codes, such as C77.3.",
        metavar="LIST",
        callback=_lists,
    ),
    _option(
        ["stream"],
        "--codes-as-written",
        "Accept codes that look as if a spreadsheet had dropped their zeros.",
        is_flag=True,
    ),
    _option(
        ["stream"],
        "--negatives-final",
        "A negative record holds for the whole period (used by seven-cell).",
        is_flag=True,
    ),
    _option(
        RESULTS,
        "--complete-column",
        'The "Complete?" column of the REDCap form that holds the result, or none.',
        metavar="COLUMN",
    ),
    _option(
        ALL,
        "--date-format",
        "How dates are written, if that is in doubt: day-first, month-first, year-first, excel, "
        "sas, sas-datetime, or a pattern such as %d%m%Y.",
        metavar="FORMAT",
    ),
    _option(ALL, "--sheet", "The workbook's sheet, by name or number.", metavar="SHEET"),
    _option(
        ALL,
        "--hidden-rows",
        "Whether to read or leave out the rows that a sheet hides.",
        type=click.Choice(HIDDEN_ROWS),
    ),
    _option(ALL, "--zip-member", "The file to read from a zip of several.", metavar="NAME"),
    _option(ALL, "--encoding", "The encoding, if not Unicode or Windows-1252.", metavar="ENCODING"),
    _option(
        ALL, "--preset", "Ready-made options for a standard layout.", type=click.Choice(PRESETS)
    ),
    _option(
        ALL,
        "--where",
        "Keep only the rows with one of these values; C50* is any that starts so. Repeat for "
        "several columns.",
        metavar="COLUMN=VALUE[,VALUE]",
        callback=_filters,
    ),
    _option(
        ALL,
        "--pad-ids",
        "Restore identifiers' leading zeros, up to WIDTH digits or the roster's width.",
        metavar="[WIDTH]",
        type=click.IntRange(0, 64),
        is_flag=False,
        flag_value=0,
    ),
    _option(
        ["roster"],
        "--index-date",
        "The column of each member's starting day, usually of diagnosis, or none.  "
        "[default for NAACCR: dateOfDiagnosis]",
        metavar="COLUMN",
    ),
    _option(
        ["roster"],
        "--keep",
        "Store only these columns, besides the identifier.",
        metavar="COLUMN[,COLUMN]",
        callback=_names,
    ),
    _option(
        ["stream"],
        "--link-on",
        "Link on these roster columns instead of the identifier.",
        metavar="COLUMN[,COLUMN]",
        callback=_names,
    ),
    _option(
        ["stream"],
        "--no-id",
        "There is no identifier: store names and birth dates for `surveil match`.",
        is_flag=True,
    ),
    _option(
        ["roster", "stream"],
        "--column",
        "The file's header for a field to match by: a --link-on column, or one of "
        f"{', '.join(DEMOGRAPHICS)}. Repeat for several.",
        field="columns",
        metavar="FIELD=HEADER",
        callback=_headers,
    ),
)


def mapping_options(kind: Kind) -> Callable[[Command], Command]:
    """Add the options that fit a kind of file, and pass them on as one `mapping` argument."""
    options = {field: add for kinds, field, add in OPTIONS if kind in kinds}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_mapping(*args: Any, **given: Any) -> Any:
            mapping = ColumnMapping(**{field: given.pop(field) for field in options})
            return command(*args, mapping=mapping, **given)

        decorated: Command = with_mapping
        for add in reversed(options.values()):
            decorated = add(decorated)
        return decorated

    return decorate
