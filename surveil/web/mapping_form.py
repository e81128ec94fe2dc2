"""The controls that say how a file is to be read, as a `ColumnMapping` and back."""

import re
from dataclasses import asdict, replace
from typing import Any

from flask import request
from werkzeug.datastructures import MultiDict

import surveil
from surveil.web.desk import desk
from surveil.web.forms import as_fields, read
from surveil.web.uploads import receive

MEANINGS = ("positive", "negative", "unknown")
CODE_LISTS = ("codes", "except_codes")
_ANY_FILE = (
    *("id_column", "date_format", "sheet", "hidden_rows", "zip_member", "encoding"),
    *("preset", "where", "pad_ids"),
)
_RESULTS = ("result_column", "date_column", "no_date", *MEANINGS, "complete_column")
READING = {
    "roster": (*_ANY_FILE, "index_date", "keep", "columns"),
    "anchor": (*_ANY_FILE, *_RESULTS),
    "stream": (
        *(*_ANY_FILE, *_RESULTS, "all_positive", "negatives_final", "no_id", "link_on", "columns"),
        *("code_column", *CODE_LISTS, "codes_as_written"),
    ),
}
"""The controls for each kind of file."""


def options_of(mapping: surveil.ColumnMapping, kind: str) -> dict[str, Any]:
    return {name: value for name, value in asdict(mapping).items() if name in READING[kind]}


def edited(shown: surveil.ColumnMapping, kind: str) -> surveil.ColumnMapping | None:
    """The mapping that was posted, unless it is the one that was shown."""
    options = options_of(shown, kind)
    before, after = _parsed(kind, as_fields(options)), _parsed(kind, request.form)
    for word, meaning in zip(*map(request.form.getlist, ("word", "word_is")), strict=False):
        if meaning in MEANINGS:
            after[meaning] = (*after.get(meaning, ()), word)
    if codes := _codes_from_file():
        after["codes"] = codes
    if before == after:
        return None
    changed = {name: value for name, value in after.items() if before.get(name) != value}
    kept = {name: options[name] for name in after if name not in changed}
    # A choice displaces what it contradicts, just as it does what a stream remembers.
    mapping = surveil.ColumnMapping(**changed).over(surveil.ColumnMapping(**kept))
    return replace(mapping, inherited=())


def _parsed(kind: str, fields: "MultiDict[str, str]") -> dict[str, Any]:
    found = read(*READING[kind], fields=fields)
    if "columns" in found:
        found["columns"] = {name: headers[-1] for name, headers in found["columns"].items()}
    for column, texts in found.get("where", {}).items():
        # A comma with a space after it belongs to its value, as in "Yes, confirmed".
        found["where"][column] = tuple(v.strip() for t in texts for v in re.split(",(?! )", t))
    for name in CODE_LISTS:
        # To the API that would be the name of a file on this computer.
        if any(entry.startswith("@") for entry in found.get(name, ())):
            message, remedy = (
                "A code cannot start with @.",
                "For a table of codes, choose its file.",
            )
            raise surveil.SurveilError(surveil.Problem("not-a-code", message, remedy, option=name))
    return found


def _codes_from_file() -> tuple[str, ...]:
    if not (file := request.files.get("code_table")):
        return ()
    table = receive(file, desk().folder, None)
    try:
        return surveil.read_codes(table.path)
    finally:
        table.remove()
