"""The files that a registry would get about the synthetic patients."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from surveil.common.errors import SurveilError
from surveil.example.patients import SEED, SENSITIVITY, THROUGH, Dice, Patient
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
    """Return the folder if it is new or empty, or else a new one inside it."""
    try:
        asked.mkdir(parents=True, exist_ok=True)
        if not any(asked.iterdir()):
            return asked
        folder = next(path for n in count(2) if not (path := asked / f"demo-{n}").exists())
        folder.mkdir()
    except OSError as error:
        raise SurveilError.because(
            "unusable-folder",
            f"The demo cannot use {asked}: {error.strerror}.",
            "Name another folder.",
        ) from None
    return folder


def write_exports(patients: Sequence[Patient], folder: Path) -> None:
    """Write the roster, two years' files for each stream, and an extract of raw claims."""
    members = ((p.id, p.hospital, p.age_group, p.diagnosed) for p in patients)
    _write(folder / "roster.csv", ("patient_id", "hospital", "age_group", "diagnosed"), members)
    _write(folder / "raw-claims.csv", CLAIM_COLUMNS, _make_claims(patients))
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
    """Fill in a worklist from the truth. The last `lost` rows stay blank, as missing charts."""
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


# Raw claims. As in real ones, the codes hint at a recurrence and often mislead.
DIAGNOSES = 6
CLAIM_COLUMNS = ("Claim No", "Member No", "Service Date", *(f"DX{n + 1}" for n in range(DIAGNOSES)))
ROUTINE = {"C50911": 4, "Z853": 4, "I10": 3, "E119": 2, "Z1231": 2, "E785": 2, "M810": 1}
DISTANT = {"C7951": 5, "C787": 3, "C7800": 3, "C7931": 1, "C771": 1}
NODES_OF_THE_ARMPIT = "C773"


def _make_claims(patients: Sequence[Patient]) -> list[tuple[str, ...]]:
    dice = Dice(SEED + 1)
    visits = sorted((day, p.id, code) for p in patients for day, code in _visits(p, dice))
    claims = []
    for number, (day, member, code) in enumerate(visits, start=100_001):
        codes = list(dict.fromkeys(dice.pick(ROUTINE) for _ in range(DIAGNOSES - 1)))
        if code:
            codes.insert(int(dice.roll() * (len(codes) + 1)), code)
        blanks = [""] * (DIAGNOSES - len(codes))
        claims.append((f"K{number}", member, day.isoformat(), *codes, *blanks))
    return claims


def _visits(patient: Patient, dice: Dice) -> Iterator[tuple[date, str]]:
    """Yield each visit's date, and its code of secondary cancer if it has one."""

    def course(start: date, visits: int, code: str) -> list[tuple[date, str]]:
        return [(start + timedelta(21 * visit), code) for visit in range(visits)]

    for _ in range(4):
        yield dice.day(patient.diagnosed, THROUGH), ""
    # The first months' work-up and treatment are often coded as if the cancer had spread.
    if dice.roll() < 0.15:
        code = NODES_OF_THE_ARMPIT if dice.roll() < 0.6 else dice.pick(DISTANT)
        yield from course(patient.diagnosed, 4, code)
    if patient.recurrence:
        if dice.roll() < 0.85:
            yield from course(patient.recurrence, 5, dice.pick(DISTANT))
    elif (chance := dice.roll()) < 0.12:
        # A scan to rule a recurrence out, or an old code that is copied from visit to visit.
        start = dice.day(patient.diagnosed + timedelta(365), THROUGH)
        yield from course(start, 3 - int(chance / 0.04), dice.pick(DISTANT))
