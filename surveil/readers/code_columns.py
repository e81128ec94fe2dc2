"""Finding the columns of codes that a pattern such as "DX*" is meant to take in.

DX1  DX2  DX_ADMIT                      searched
DXDATE  DX_YEAR  DXCCS1  DXPOA1  DXVER  passed over: a year of 2014 would be the ICD-9 code 201.4
"""

import re
from collections.abc import Collection

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.readers.header_synonyms import header_key, words_of
from surveil.readers.rows import Rows
from surveil.readers.values.date_column import without_times
from surveil.readers.values.date_spellings import spelled

# These show even at one end of a longer word, as in DIAGNOSISDATE or DXCCSR.
_PARTS = (
    "date|datum|fecha|year|jahr|month|time|desc|description|text|name|version|vrsn|poa|ccsr?|drg"
)
_NOT_CODES = re.compile(
    rf"(?:{_PARTS}).*|.*(?:{_PARTS})|dt|dte|dat|dttm|days?|yr|yy|yyyy|fy|annee|mo|qtr|age"
    r"|dsc|txt|term|label|ver|vers|type|typ|qual|qualifier|system|sys|flag|flg|ind|indicator|sw"
    r"|present|onset|mdc|hcc|cci|ccir|group|grp|grouper|category|cat|chapter"
    r"|count|cnt|seq|sequence|rank|pointer"
)
ROWS_TRIED = 1000


def find_code_columns(rows: Rows, taken: Collection[str], date: str | None) -> list[str]:
    """Return the keys of the columns to search. `taken` have another use, and `date` is one."""
    headers = rows.columns.headers
    keys: set[str] = set()
    fitting: set[str] = set()
    for pattern in rows.mapping.code_column:
        parts = re.split(r"([*?])", pattern)
        wanted = "".join(
            {"*": "(.*)", "?": "(.)"}.get(p) or re.escape(header_key(p)) for p in parts
        )
        found = {
            key: _added_words(header, pattern, fit.groups())
            for key, header in headers.items()
            if header and key not in taken and (fit := re.fullmatch(wanted, header_key(header)))
        }
        likely = [key for key, words in found.items() if not any(map(_NOT_CODES.fullmatch, words))]
        dated = _dated(rows, [key for key in likely if found[key]], date)
        if not set(likely) - dated:
            rows.columns.add_missing(
                "no-code-column",
                f'No column of codes fits "{pattern}".',
                Message('Name the columns with {code_column}, as in "DX*".'),
                option="code_column",
                choices=rows.columns.choices(),
            )
        keys |= set(likely) - dated
        fitting |= found.keys()
    if passed := sorted(fitting - keys, key=int):
        rows.table.notes["not codes"] = Message(
            "These columns seem to hold no codes, and were not searched: {}. To search one, "
            "give its whole name to {code_column}.",
            listed((f'"{headers[key]}"' for key in passed), 30),
        )
    return sorted(keys, key=int)


def _added_words(header: str, pattern: str, wildcards: tuple[str, ...]) -> set[str]:
    """Return the words of a header that the pattern's wildcards stand for."""
    added = " ".join(wildcards)
    words = {word for word in words_of(header) - words_of(pattern) if word.isalpha()}
    return {*re.findall(r"[^\W\d_]+", added), *(word for word in words if word in added)}


def _dated(rows: Rows, keys: list[str], date: str | None) -> set[str]:
    """Return the columns whose first rows hold dates, or the years of the events."""
    if not keys:
        return set()
    frames = rows.table.read([*keys, *filter(None, [date])])
    sample = next((frame for frame in frames if frame.height), pl.DataFrame()).head(ROWS_TRIED)
    dated = set()
    for key in keys if sample.height else ():
        filled = sample.filter(pl.col(key).is_not_null())
        texts = without_times(filled[key]).unique().to_list()
        is_date = all(len(text) > 7 and spelled(text) for text in texts)
        # Years alone prove nothing, because 1970 and 2014 are ICD-9 codes too.
        is_year = False
        if date and texts and all(re.fullmatch(r"(19|20)\d\d", text) for text in texts):
            in_date = filled.filter(pl.col(date).str.contains(pl.col(key), literal=True))
            is_year = 2 * in_date.height > filled.height
        if texts and (is_date or is_year):
            dated.add(key)
    return dated
