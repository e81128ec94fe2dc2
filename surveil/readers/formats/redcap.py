"""What sets a REDCap export apart: several rows to a record, and a status for each form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from surveil.readers.columns import Columns

STATUS_HEADER = re.compile(r"(?i)_complete$|^complete\?$")
CHECKBOX_HEADER = re.compile(r"___|\(choice=")
COMPLETE = ("2", "2.0", "complete")
NOT_COMPLETE = ("0", "0.0", "1", "1.0", "incomplete", "unverified")


@dataclass(frozen=True)
class Repeats:
    """An export in which a record has a row for each event and each repeat of an instrument."""

    record: str
    instrument: str | None
    markers: list[str]
    """The columns that tell a record's rows apart."""
    forms: dict[str, str]
    """For each field, its form's status, which is blank in the rows that are not that form's."""

    @classmethod
    def find(cls, columns: Columns, id_names: Iterable[str]) -> "Repeats | None":
        labelled = "Complete?" in columns.headers.values()
        instrument = columns.find(["redcap_repeat_instrument", "Repeat Instrument"])
        instance = columns.find(["redcap_repeat_instance", "Repeat Instance"])
        event = columns.find(["redcap_event_name", *(["Event Name"] if labelled else [])])
        markers = [key for key in (instrument, instance, event) if key]
        if not markers:
            return None
        # REDCap puts the record's number first, whatever a project calls it, and these next.
        untouched = min(map(int, markers)) == 1
        record = "0" if untouched else columns.find(["record_id", *id_names])
        forms = {key: form for key in columns.headers if (form := form_of(columns, key))}
        return cls(record, instrument, markers, forms) if record else None

    @property
    def keys(self) -> list[str]:
        return [self.record, *self.markers, *self.forms.values()]

    def fill(self, frame: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
        """Give each row its record's values from the forms that are not on that row."""
        repeat = pl.col(self.instrument).is_not_null() if self.instrument else pl.lit(False)
        main = pl.col(self.record).is_not_null() & ~repeat
        filled = []
        for key in set(keys).difference(self.keys):
            elsewhere = pl.col(self.forms[key]).is_null() if key in self.forms else repeat
            of_record = pl.col(key).filter(main).drop_nulls().first().over(self.record)
            filled.append(pl.col(key).fill_null(pl.when(elsewhere).then(of_record)))
        return frame.with_columns(filled)


def is_export(columns: Columns) -> bool:
    """Whether the headers leave no doubt that the file comes from REDCap."""
    headers = [header.lower() for header in columns.headers.values()]
    return "0" in columns.matching("record_id") or any(
        header.startswith("redcap_") or header == "complete?" or CHECKBOX_HEADER.search(header)
        for header in headers
    )


def form_of(columns: Columns, key: str) -> str | None:
    """The status column of the form that a column is on: each form's fields end with it."""
    later = map(str, range(int(key) + 1, len(columns.headers)))
    return next((key for key in later if STATUS_HEADER.search(columns.headers[key])), None)
