"""How a file's columns and words are to be read."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from surveil.common.arguments import require_sequences
from surveil.common.text import column_name

MAIN_DEMOGRAPHICS = ("first_name", "last_name", "birth_date", "sex", "ssn", "postcode", "address")
FORMER_NAMES = ("maiden_name", "former_name")
DEMOGRAPHICS = (*MAIN_DEMOGRAPHICS[:2], *FORMER_NAMES, *MAIN_DEMOGRAPHICS[2:])
NAACCR_RECURRENCE = "naaccr-recurrence"
PRESETS = (NAACCR_RECURRENCE,)
HIDDEN_ROWS = ("read", "skip")

_WORDS = ("positive", "negative", "unknown")
_CODES = ("code_column", "codes", "except_codes", "codes_as_written")
_SEQUENCES = (*_WORDS, "keep", "link_on", "code_column", "codes", "except_codes")

# Giving the option on the left forgets the remembered options on the right.
_DISPLACES = {
    "id_column": ("no_id", "link_on"),
    "no_id": ("id_column", "link_on"),
    "link_on": ("id_column", "no_id"),
    "result_column": ("all_positive", "complete_column", *_CODES),
    "all_positive": ("result_column", "complete_column", *_CODES),
    "codes": ("result_column", "all_positive", "complete_column", "negatives_final", *_WORDS),
    "date_column": ("no_date",),
    "no_date": ("date_column",),
    "preset": ("id_column", "result_column", "all_positive", "date_column", "no_date", *_CODES),
}


def value_key(text: str) -> str:
    """What is left of a value once case and spacing are set aside."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True, kw_only=True)
class ColumnMapping:
    """The options of an ingest. It is stored as JSON, so every field has a default."""

    id_column: str | None = None
    result_column: str | None = None
    date_column: str | None = None
    no_date: bool = False
    """None of the file's dates is the event's."""
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    all_positive: bool = False
    negatives_final: bool = False
    complete_column: str | None = None
    """The status of the REDCap form that holds the result, or `none`."""
    date_format: str | None = None
    sheet: str | None = None
    hidden_rows: str | None = None
    """Whether to `read` or `skip` the rows that a sheet hides."""
    zip_member: str | None = None
    encoding: str | None = None
    preset: str | None = None
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Keep only the rows whose column has one of the values; a final `*` stands for any ending."""
    pad_ids: int | None = None
    """Restore leading zeros up to this width; 0 takes the width from the roster."""
    keep: tuple[str, ...] = ()
    """The roster columns to store, if not all."""
    link_on: tuple[str, ...] = ()
    no_id: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's own name for a demographic or `link_on` column."""
    index_date: str | None = None
    """The roster's column of index dates, or `none`."""
    code_column: tuple[str, ...] = ()
    """The columns that hold codes. In a name, `*` stands for any characters and `?` for one."""
    codes: tuple[str, ...] = ()
    """The prefixes and ranges that make a row a positive record. `@FILE` is a table of them."""
    except_codes: tuple[str, ...] = ()
    codes_as_written: bool = False
    """Codes that the file stores as numbers have lost no zeros."""
    inherited: tuple[str, ...] = field(default=(), compare=False)
    """The fields that `over` took from an earlier ingest. They yield to what a file shows."""

    def __post_init__(self) -> None:
        require_sequences(**{name: getattr(self, name) for name in _SEQUENCES})
        for values in self.where.values():
            require_sequences(where=values)

    @property
    def has_id(self) -> bool:
        """Whether the records carry the roster's own identifier."""
        return not (self.no_id or self.link_on)

    def over(self, remembered: "ColumnMapping") -> "ColumnMapping":
        """These options, with a stream's remembered ones wherever these say nothing."""
        # Another column may use the same codes, or the same dates, to mean something else.
        if _differs(
            self.result_column or self.preset,
            remembered.result_column or remembered.preset,
            "result",
        ):
            remembered = replace(remembered, positive=(), negative=(), unknown=())
        if _differs(self.date_column, remembered.date_column, "event_date"):
            remembered = replace(remembered, date_format=None)
        given = self._options()
        displaced = {name for option in given for name in _DISPLACES.get(option, ())}
        kept = {
            name: value
            for name, value in remembered._options().items()
            if name not in given and name not in displaced
        }
        headers = remembered.columns.items()
        usable = {name: h for name, h in headers if name in DEMOGRAPHICS or not self.no_id}
        again = set(map(column_name, self.where))
        filters = {c: v for c, v in remembered.where.items() if column_name(c) not in again}
        merged = {**kept, "columns": {**usable, **self.columns}, "where": {**filters, **self.where}}
        placed = {value_key(word) for meaning in _WORDS for word in getattr(self, meaning)}
        for meaning in _WORDS:
            words = () if meaning in displaced else getattr(remembered, meaning)
            earlier = [word for word in words if value_key(word) not in placed]
            merged[meaning] = (*earlier, *getattr(self, meaning))
        return replace(self, **merged, inherited=tuple(kept))

    def _options(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        default = ColumnMapping()
        names = (option.name for option in fields(self) if option.compare)
        return {n: getattr(self, n) for n in names if getattr(self, n) != getattr(default, n)}


def _differs(given: str | None, remembered: str | None, default: str) -> bool:
    return given is not None and column_name(given) != column_name(remembered or default)
