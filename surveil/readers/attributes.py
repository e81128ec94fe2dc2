"""A roster's other columns: which are kept, under what names, and in what spelling."""

from unicodedata import normalize

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import column_name
from surveil.model.mapping import DEMOGRAPHICS, value_key
from surveil.readers.formats.table import translated
from surveil.readers.groupable import MOST_GROUPS, is_groupable, is_identifying
from surveil.readers.rows import Rows
from surveil.readers.values.date_column import BirthDates


def choose_attributes(rows: Rows, id_key: str) -> dict[str, str]:
    """The columns to store, by the names that they will have."""
    mapping, columns, conventions = rows.mapping, rows.columns, rows.conventions
    fields = columns.fields(mapping) | conventions.linking_fields()
    if mapping.keep:
        remedy = Message("Check {keep}.")
        asked = [
            fields.get(column_name(name)) or columns.require([name], remedy, "keep")
            for name in mapping.keep
        ]
        asked += [fields.get(column_name(name)) for name in mapping.columns]
    else:
        asked = [
            *conventions.usual_attributes(id_key),
            *(k for k in fields.values() if k != id_key),
        ]
    asked += conventions.needed_attributes()

    chosen: dict[str, str] = {}
    for key in filter(None, dict.fromkeys(asked)):
        own = column_name(columns.headers[key])
        names = [name for name in fields if fields[name] == key]
        for name in names:
            rows.use(name, key)
        # Staff will ask for groups by the header they know, so "gender" stays beside "sex".
        renamed = any(name in DEMOGRAPHICS and name != "sex" for name in names)
        if own and own not in fields and not renamed:
            if own not in chosen:
                names.append(own)
            elif not conventions.allows_doubled_headers:
                columns.find([own])
        chosen |= dict.fromkeys(names, key)
    return chosen


def read_attributes(
    rows: Rows, frame: pl.DataFrame, attributes: dict[str, str]
) -> tuple[pl.DataFrame, list[str]]:
    """The members' attributes, and the names of those that can be grouped by."""
    values, groupable = {}, []
    private = {key for name, key in attributes.items() if is_identifying(name)}
    for name, key in attributes.items():
        column, header = frame[key], rows.columns.headers[key]
        if name == "birth_date":
            column = BirthDates(rows, key).read(frame)
        elif key not in private and not is_identifying(header) and _has_few_values(column):
            counts = column.drop_nulls().alias("text").value_counts()
            spellings = _spellings(counts)
            if any(text != spelling for text, spelling in spellings.items()):
                column = translated(column, spellings, pl.String())
                counts = column.drop_nulls().alias("text").value_counts()
            if is_groupable(header, counts):
                groupable.append(name)
        values[name] = column
    return pl.DataFrame(values), groupable


def _has_few_values(column: pl.Series) -> bool:
    """A quick look at the first rows, which spares counting a million different values."""
    return column.head(20 * MOST_GROUPS).n_unique() <= 4 * MOST_GROUPS


def _spellings(counts: pl.DataFrame) -> dict[str, str]:
    """For values that differ only in case or spacing, the commonest way of writing them."""
    texts = counts.sort("count", "text", descending=[True, False])["text"].to_list()
    chosen: dict[str, str] = {}
    return {text: chosen.setdefault(value_key(text), normalize("NFC", text)) for text in texts}
