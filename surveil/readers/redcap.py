"""What sets a REDCap export apart: several rows to a record, and a status for each form."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import polars as pl

from surveil.readers.columns import Columns

STATUS_HEADER = re.compile(r"(?i)_complete$|^complete\?$")
CHECKBOX_HEADER = re.compile(r"___|\(choice=")
COMPLETE = ("2", "2.0", "complete")
NOT_COMPLETE = ("0", "0.0", "1", "1.0", "incomplete", "unverified")

RECORD = "0"
"""REDCap puts the record's own number first."""


@dataclass(frozen=True)
class Repeats:
    """The columns that tell a record's rows apart."""

    instrument: str | None
    event: str | None

    @classmethod
    def find(cls, columns: Columns) -> "Repeats | None":
        instrument = columns.find(["redcap_repeat_instrument", "Repeat Instrument"])
        labelled = "Complete?" in columns.headers.values()
        event = columns.find(["redcap_event_name", *(["Event Name"] if labelled else [])])
        return cls(instrument, event) if instrument or event else None

    @property
    def keys(self) -> list[str]:
        return [key for key in (RECORD, self.instrument, self.event) if key]

    def fill(
        self, frame: pl.DataFrame, by_record: Collection[str], by_event: Collection[str]
    ) -> pl.DataFrame:
        """Give a record's further rows the values that only its main row carries."""
        main = (
            pl.col(self.instrument).is_null() if self.instrument else pl.col(RECORD).is_not_null()
        )
        groups = dict.fromkeys(by_event, (RECORD, self.event or RECORD))
        groups |= dict.fromkeys(by_record, (RECORD,))
        return frame.with_columns(
            pl.col(key).fill_null(pl.col(key).filter(main).drop_nulls().first().over(*set(group)))
            for key, group in groups.items()
            if key not in self.keys
        )


def is_export(columns: Columns) -> bool:
    """Whether the headers leave no doubt that the file comes from REDCap."""
    headers = [header.lower() for header in columns.headers.values()]
    return RECORD in columns.matching("record_id") or any(
        header.startswith("redcap_") or header == "complete?" or CHECKBOX_HEADER.search(header)
        for header in headers
    )


def form_of(columns: Columns, key: str) -> str | None:
    """The status column of the form that a column is on: each form's fields end with it."""
    later = list(columns.headers.items())[int(key) + 1 :]
    return next((key for key, header in later if STATUS_HEADER.search(header)), None)
