"""A synthetic registry of unequal hospitals, with late and false records, loaded as staff would."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

HOSPITALS = {"Northside": 12, "St. Mary": 6, "Lakeview": 3, "Hilltop": 0.15}
THROUGH = date(2024, 12, 31)


@dataclass(frozen=True)
class Patient:
    id: str
    hospital: str
    race: str
    stage: str
    diagnosed: date
    onset: date | None
    pathology: date | None
    claims: tuple[date, ...]


def make_patients(size, hospitals=HOSPITALS, seed=0):
    chance = random.Random(seed)

    def after(day, least, most):
        return day + timedelta(chance.randint(least, most))

    patients = []
    for number in range(size):
        diagnosed, stage = after(date(2017, 1, 1), 0, 1800), chance.choice(["I", "II"])
        onset = after(diagnosed, 200, 2400) if chance.random() < 0.15 * (1 + len(stage)) else None
        first = None
        if chance.random() < (0.8 if onset else 0.15):
            first = after(onset, 0, 60) if onset else after(diagnosed, 0, 1500)
        claims = (first, after(first, 5, 200)) if first else ()
        pathology = after(onset, 0, 45) if onset and chance.random() < 0.5 else None
        patients.append(
            Patient(
                id=f"P{number}",
                hospital=chance.choices(list(hospitals), list(hospitals.values()))[0],
                race=chance.choices(["White", "Black"], [2, 1])[0],
                stage=stage,
                diagnosed=diagnosed,
                onset=onset if onset and onset <= THROUGH else None,
                pathology=pathology if pathology and pathology <= THROUGH else None,
                claims=tuple(day for day in claims if day <= THROUGH),
            )
        )
    return patients


PATIENTS = make_patients(3000)


def load(registry, patients):
    """The roster and two trusted streams, of which claims flag falsely."""
    registry.roster(
        [f"{p.id},{p.hospital},{p.race},{p.stage},{p.diagnosed}" for p in patients],
        "patient_id,hospital,race,stage,diagnosed",
        '--cohort study --index-date diagnosed --outcome "breast cancer recurrence"',
    )
    registry.stream(
        [f"{p.id},positive,{p.pathology}" for p in patients if p.pathology], "pathology"
    )
    registry.stream([f"{p.id},positive,{day}" for p in patients for day in p.claims], "claims")


def review(registry, patients, share, through=THROUGH, lost=()):
    """An anchor drawn by hospital. No chart of the hospitals in `lost` is found."""
    chance = random.Random(through.year)

    def result(patient):
        if patient.hospital in lost:
            return "unknown,"
        return (
            f"positive,{patient.onset}"
            if patient.onset and patient.onset <= through
            else "negative,"
        )

    rows = [f"{p.id},{result(p)}" for p in patients if chance.random() < share]
    registry.anchor(rows, str(through.year), f"--through {through} --strata hospital")
