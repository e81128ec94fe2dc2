"""A record's rows: one for each event or repeat, with values only for the forms that it has."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl

from surveil.common.text import column_name
from surveil.readers.columns import Columns
from surveil.readers.formats.redcap.form_status import filled_in, next_status, status_like
from surveil.readers.formats.table import FAULT, LINE

BLANKS = ("NA", "NaN", "NULL", ".")
"""What R, pandas, databases and Stata write for an empty cell, when an export goes through them."""


@dataclass(frozen=True)
class Repeats:
    columns: Columns
    statuses: list[str]
    record: str
    instrument: str | None
    instance: str | None
    event: str | None
    markers: list[str]
    """The columns that tell a record's rows apart."""

    @classmethod
    def find(cls, columns: Columns, id_names: Iterable[str]) -> "Repeats | None":
        labelled = any(column_name(header) == "complete" for header in columns.headers.values())
        instrument = columns.find(["redcap_repeat_instrument", "Repeat Instrument"])
        instance = columns.find(["redcap_repeat_instance", "Repeat Instance"])
        event = columns.find(["redcap_event_name", *(["Event Name"] if labelled else [])])
        markers = [key for key in (instrument, instance, event) if key]
        if not markers:
            return None
        # REDCap puts the record's number first, whatever a project calls it, and these next.
        untouched = min(map(int, markers)) == 1
        record = "0" if untouched else columns.find(["record_id", *id_names])
        if record is None:
            return None
        return cls(columns, status_like(columns), record, instrument, instance, event, markers)

    @property
    def keys(self) -> list[str]:
        return [self.record, *self.markers, *self.statuses]

    def with_blanks_restored(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Turn NA, NULL and the like back into blanks, which show the forms that a row lacks."""
        return frame.with_columns(pl.exclude(self.record, LINE, FAULT).replace(BLANKS, None))

    def carries(self, key: str) -> pl.Expr:
        """True on the rows that have this field's form, judged by their event and instrument."""
        kind = [pl.col(marker) for marker in (self.event, self.instrument) if marker]
        kind += [pl.col(self.instance).is_null()] if self.instance else []
        seen = filled_in(self.columns, key).any().over(kind)
        if (form := next_status(self.statuses, key)) is None:
            return pl.col(key).is_not_null().any().over(kind) | ~seen.any()
        has_form = pl.col(form).is_not_null().any().over(kind)
        # If the export leaves out the field's own status, the next one is another form's.
        return seen | (has_form & (has_form | ~seen).all())

    def filled(self, frame: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
        """Give each row its record's values from the forms that are not on that row."""
        repeat = pl.col(self.instrument).is_not_null() if self.instrument else pl.lit(False)
        main = pl.col(self.record).is_not_null() & ~repeat
        filled = []
        for key in set(keys).difference(self.keys):
            form = next_status(self.statuses, key)
            elsewhere = pl.col(form).is_null() if form else repeat
            of_record = pl.col(key).filter(main).drop_nulls().first().over(self.record)
            filled.append(pl.col(key).fill_null(pl.when(elsewhere).then(of_record)))
        return frame.with_columns(filled)

    def first_dates(
        self, frame: pl.DataFrame, key: str, latest_dates: Callable[[pl.Series], pl.Series]
    ) -> pl.Series:
        """Return each row's first date in its event or, if that lacks the form, in its record."""
        first = pl.col(key).sort_by("day", nulls_last=True).drop_nulls().first()
        visit = [self.record, *filter(None, [self.event])]
        dated = frame.with_columns(day=latest_dates(frame[key]), has_form=self.carries(key))
        chosen = pl.when(pl.col("has_form").any().over(visit)).then(first.over(visit))
        return dated.select(chosen.otherwise(first.over(self.record))).to_series()
