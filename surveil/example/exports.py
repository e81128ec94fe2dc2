"""The files that a registry would get about the synthetic patients."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import count
from pathlib import Path

from surveil.common.errors import Problem, SurveilError
from surveil.example import claims
from surveil.example.patients import SENSITIVITY, Patient
from surveil.model.mapping import ColumnMapping
from surveil.readers.small_table import read_small_table

COLUMNS = ("patient_id", "result", "event_date")
YEARS = (2021, 2022)
MAPPINGS = {
    "hospital": ColumnMapping(),
    "pathology": ColumnMapping(),
    "claims": ColumnMapping(
        id_column="Member No", date_column="Service Date", date_format="%m/%d/%Y", all_positive=True
    ),
}
FIRST_EXPORT = date(2021, 9, 30)
OUTSIDERS = [("X9001", True, date(2019, 3, 14)), ("X9002", True, date(2021, 11, 23))]


def fresh_folder(asked: Path) -> Path:
    """The folder if it is new or empty, or else a new one inside it, so nothing is overwritten."""
    try:
        asked.mkdir(parents=True, exist_ok=True)
        if not any(asked.iterdir()):
            return asked
        folder = next(path for n in count(2) if not (path := asked / f"demo-{n}").exists())
        folder.mkdir()
    except OSError as error:
        raise SurveilError(
            Problem(
                "unusable-folder",
                f"The demo cannot use {asked}: {error.strerror}.",
                "Name another folder.",
            )
        ) from None
    return folder


def write_exports(patients: Sequence[Patient], folder: Path) -> None:
    """The roster, two years' files for each stream, and an extract of raw claims."""
    members = ((p.id, p.hospital, p.age_group, p.diagnosed) for p in patients)
    _write(folder / "roster.csv", ("patient_id", "hospital", "age_group", "diagnosed"), members)
    _write(folder / "raw-claims.csv", claims.COLUMNS, claims.make_claims(patients))
    for stream in SENSITIVITY:
        records = [
            (p.id, positive, day)
            for p in patients
            for name, positive, day in p.records
            if name == stream
        ]
        _write_stream(folder, stream, [*records, *(OUTSIDERS if stream == "claims" else [])])


def _write_stream(folder: Path, stream: str, records: Sequence[tuple[str, bool, date]]) -> None:
    for year in YEARS:
        rows = [row for row in records if (row[2] <= FIRST_EXPORT) == (year == 2021)]
        if stream == "claims":  # One source that has a layout of its own.
            flags = ((id_, f"{day:%m/%d/%Y}") for id_, _, day in rows)
            _write(folder / f"claims-{year}.csv", ("Member No", "Service Date"), flags)
        else:
            results = ((id_, _word(positive), day) for id_, positive, day in rows)
            _write(folder / f"{stream}-{year}.csv", COLUMNS, results)


def review_charts(
    patients: Sequence[Patient], worklist: Path, reviewed: Path, through: date, lost: int = 0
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


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("x", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *rows])
