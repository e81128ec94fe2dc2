"""A roster's index dates: each member's own starting day."""

from datetime import date

import polars as pl

from surveil.common.messages import Message
from surveil.common.text import counted
from surveil.readers.rows import Rows
from surveil.readers.values.date_column import EventDates

EARLIEST, LATEST = "index_earliest", "index_latest"
# Such a day stands for a missing one, and would put every record inside a rule's window.
FILLERS_THROUGH = date(1900, 12, 31)


class IndexDates:
    def __init__(self, rows: Rows, key: str) -> None:
        self._rows = rows
        self.key = key
        self._dates = EventDates(rows, key)

    @classmethod
    def find(cls, rows: Rows) -> "IndexDates | None":
        given = rows.mapping.index_date
        if not given:
            key = rows.conventions.usual_index_date()
        elif given.lower() == "none":
            key = None
        else:
            remedy = Message("Name the column of index dates with {index_date}.")
            key = rows.columns.require([given], remedy, "index_date")
        rows.use("index date", key)
        return cls(rows, key) if key else None

    def read(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add EARLIEST and LATEST. A column that nobody asked for cannot refuse the file."""
        if self._rows.mapping.index_date:
            frame = self._dates.read(frame)
        else:
            frame = frame.with_columns(self._dates.spans(frame[self.key]))
        usable = pl.when(pl.col("event_date") > FILLERS_THROUGH)
        return frame.with_columns(
            usable.then("earliest_date").alias(EARLIEST), usable.then("event_date").alias(LATEST)
        ).drop("earliest_date", "event_date")

    def settled(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give all a patient's rows the first of their dates, and count the members with none."""
        notes, header = self._rows.table.notes, self._rows.columns.headers[self.key]
        missing = frame[LATEST].null_count()
        if self._rows.conventions.has_repeats:
            first = frame.with_columns(pl.col(EARLIEST, LATEST).min().over("patient_id"))
            if (first[LATEST] != frame[LATEST]).any():
                notes["index dates"] = f'A member with several "{header}" starts on the earliest.'
            frame, missing = first, first.filter(pl.col(LATEST).is_null())["patient_id"].n_unique()
        if missing:
            notes["no index date"] = (
                f"{counted(missing, 'member has', 'members have')} no usable index date in "
                f'"{header}", so a rule that counts from it cannot flag them.'
            )
        return frame
