"""The files that a registry would get about the synthetic patients."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from surveil.example.patients import SENSITIVITY, Patient
from surveil.readers.small_table import read_small_table

COLUMNS = ("patient_id", "result", "event_date")
FIRST_EXPORT = date(2021, 9, 30)
OUTSIDERS = [("X9001", True, date(2019, 3, 14)), ("X9002", True, date(2021, 11, 23))]


def write_exports(patients: Sequence[Patient]) -> None:
    """The roster, and two years' files for each stream, in the current folder."""
    members = ((p.id, p.hospital, p.age_group) for p in patients)
    _write("roster.csv", ("patient_id", "hospital", "age_group"), members)
    for stream in SENSITIVITY:
        records = [
            (p.id, positive, day)
            for p in patients
            for name, positive, day in p.records
            if name == stream
        ]
        _write_stream(stream, [*records, *(OUTSIDERS if stream == "claims" else [])])


def _write_stream(stream: str, records: Sequence[tuple[str, bool, date]]) -> None:
    for year in (2021, 2022):
        rows = [row for row in records if (row[2] <= FIRST_EXPORT) == (year == 2021)]
        if stream == "claims":  # One source that has a layout of its own.
            claims = ((id_, f"{day:%m/%d/%Y}") for id_, _, day in rows)
            _write(f"claims-{year}.csv", ("Member No", "Service Date"), claims)
        else:
            results = ((id_, _word(positive), day) for id_, positive, day in rows)
            _write(f"{stream}-{year}.csv", COLUMNS, results)


def review_charts(
    patients: Sequence[Patient], worklist: str, reviewed: str, through: date, lost: int = 0
) -> None:
    """Fill a worklist in from the truth, leaving the last few blank as charts that were lost."""
    recurrences = {patient.id: patient.recurrence for patient in patients}
    ids = [row["patient_id"] for _, row in read_small_table(worklist).rows]
    rows: list[tuple[str, str, date | None]] = []
    for id_ in ids[: len(ids) - lost]:
        day = recurrences[id_]
        positive = day is not None and day <= through
        rows.append((id_, _word(positive), day if positive else None))
    _write(reviewed, COLUMNS, [*rows, *((id_, "", None) for id_ in ids[len(rows) :])])


def _word(positive: bool) -> str:
    return "positive" if positive else "negative"


def _write(name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with Path(name).open("x", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *rows])
