"""Synthetic patients, made to link to the CRISP table that Doerfler et al. published."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

from surveil.sampling.random_order import draw

COHORT_SIZE = 1029
ANCHOR_SIZE = 200
SEED = 2022
START, THROUGH = date(2016, 1, 1), date(2022, 5, 1)
SENSITIVITY = {"hospital": 0.45, "pathology": 0.6, "claims": 0.4}


@dataclass
class Patient:
    id: str
    hospital: str
    age_group: str
    diagnosed: date
    recurrence: date | None = None
    records: list[tuple[str, bool, date]] = field(default_factory=list)
    """The stream, whether it is positive, and its date."""


class Dice:
    """Random choices made from `random()`, the only method that no Python version changes."""

    def __init__(self, seed: int) -> None:
        self.roll = random.Random(seed).random

    def pick(self, shares: dict[str, int]) -> str:
        faces = [face for face, share in shares.items() for _ in range(share)]
        return faces[int(self.roll() * len(faces))]

    def day(self, first: date, last: date) -> date:
        return first + timedelta(int(self.roll() * ((last - first).days + 1)))


def make_patients() -> list[Patient]:
    dice, diagnoses = Dice(SEED), Dice(SEED - 1)
    patients = [
        Patient(
            f"S{number:04}",
            dice.pick({"Eastside": 3, "Lakeview": 5, "Northgate": 2}),
            dice.pick({"18-49": 2, "50-64": 4, "65+": 4}),
            diagnoses.day(date(2013, 1, 1), date(2015, 6, 30)),
        )
        for number in range(1, COHORT_SIZE + 1)
    ]
    # The seed fixes who is drawn, so cases can be placed to give the published cells.
    drawn = set(draw(((patient.id, ()) for patient in patients), {(): ANCHOR_SIZE}, SEED))
    shuffled = sorted(patients, key=lambda _: dice.roll())
    sampled = (patient for patient in shuffled if patient.id in drawn)
    others = (patient for patient in shuffled if patient.id not in drawn)
    for among, count, is_case, is_flagged in (
        (sampled, 12, True, True),
        (sampled, 19, True, False),
        (sampled, 3, False, True),
        (others, 52, True, True),
        (others, 78, True, False),
    ):
        for _ in range(count):
            patient, day = next(among), dice.day(START, THROUGH)
            patient.recurrence = day if is_case else None
            if is_flagged:
                _flag(patient, day, dice)
    for _ in range(7):
        patient = next(others)
        patient.recurrence = dice.day(THROUGH + timedelta(1), date(2022, 12, 31))
        _flag(patient, patient.recurrence, dice)
    for patient in shuffled[-60:]:
        patient.records.append(("pathology", False, dice.day(START, THROUGH)))
    return patients


def _flag(patient: Patient, day: date, dice: Dice) -> None:
    streams = [stream for stream, chance in SENSITIVITY.items() if dice.roll() < chance]
    patient.records += [(stream, True, day) for stream in streams or ["hospital"]]
