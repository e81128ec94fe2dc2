"""A synthetic registry whose truth is known: patients join it, have events, die and move away."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from surveil.store.day_numbers import NEVER

Days = NDArray[np.int64]

FIRST_YEAR, YEARS, PATIENTS_A_YEAR = 2012, (2019, 2020, 2021, 2022), 1_500
# Yearly rates. Recurrence is by stage, and halves every five years after diagnosis.
STAGES, RECURRENCE, DEATH, MOVING = (0.45, 0.38, 0.17), (0.015, 0.04, 0.10), 0.03, 0.03
NONRESPONSE, MEAN_LAG_DAYS = 0.05, 60
# Each stream's share of the cases that occur in contact, and of those after a move.
STREAMS = {"pathology": (0.55, 0.05), "hospital": (0.45, 0.15)}


def year_end(year: int) -> int:
    return date(year, 12, 31).toordinal()


@dataclass(frozen=True)
class Patients:
    """Each array has a day number for each patient, or `NEVER`."""

    diagnosed: Days
    event: Days
    died: Days
    moved: Days
    records: dict[str, Days]
    is_missing: dict[int, NDArray[np.bool_]]
    """For each year, whose chart could not be found if it were drawn."""

    def chart(self, member: int, year: int) -> tuple[date | None, date | None, date | None]:
        """Return the event, loss and death that a review through that year finds."""
        in_contact = min(self.moved[member], year_end(year))
        event, lost, died = (
            date.fromordinal(days[member]) if days[member] <= in_contact else None
            for days in (self.event, self.moved, self.died)
        )
        return event, lost, died


def make_patients(random: np.random.Generator) -> Patients:
    size = PATIENTS_A_YEAR * (YEARS[-1] + 1 - FIRST_YEAR)
    diagnosed = random.integers(year_end(FIRST_YEAR - 1) + 1, year_end(YEARS[-1]) + 1, size)
    decay, rate = np.log(2) / 5, random.choice(RECURRENCE, size, p=STAGES)
    # The inverse of the cumulative hazard. Most patients would never have the event.
    event = -np.log(np.maximum(1 - random.exponential(size=size) * decay / rate, 1e-30)) / decay
    death, move = (random.exponential(1 / rate, size) for rate in (DEATH, MOVING))

    def days(years: NDArray[np.float64], happens: NDArray[np.bool_] | bool = True) -> Days:
        day = diagnosed + np.ceil(years * 365.25).astype(np.int64)
        return np.where(happens & (day <= year_end(YEARS[-1] + 1)), day, NEVER)

    records = {}
    for name, (in_contact, after_move) in STREAMS.items():
        found = random.random(size) < np.where(move < event, after_move, in_contact)
        lag = random.exponential(MEAN_LAG_DAYS / 365.25, size)
        records[name] = days(event + lag, found & (event < death))
    missing = {year: random.random(size) < NONRESPONSE for year in YEARS}
    return Patients(
        diagnosed,
        days(event, event < death),
        days(death),
        days(move, move < death),
        records,
        missing,
    )
