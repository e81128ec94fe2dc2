"""Raw claims of the synthetic patients, whose codes hint at a recurrence and often mislead."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from surveil.example.patients import SEED, THROUGH, Dice, Patient

DIAGNOSES = 6
COLUMNS = ("Claim No", "Member No", "Service Date", *(f"DX{n + 1}" for n in range(DIAGNOSES)))
ROUTINE = {"C50911": 4, "Z853": 4, "I10": 3, "E119": 2, "Z1231": 2, "E785": 2, "M810": 1}
DISTANT = {"C7951": 5, "C787": 3, "C7800": 3, "C7931": 1, "C771": 1}
NODES_OF_THE_ARMPIT = "C773"


def make_claims(patients: Sequence[Patient]) -> list[tuple[str, ...]]:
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
    """Each visit's day, and its code of secondary cancer if it has one."""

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
