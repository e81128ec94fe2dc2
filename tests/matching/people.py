"""Made-up people, and frames of them."""

import random
from datetime import date, timedelta

import polars as pl

from surveil.model.mapping import DEMOGRAPHICS

ANNA = {
    "first_name": "Annabel",
    "last_name": "Kowalczyk",
    "birth_date": "1956-03-14",
    "sex": "F",
    "ssn": "412-55-7031",
    "postcode": "30322",
    "address": "18 Juniper Street",
}
ELSEWHERE = {"postcode": "98117", "address": "7040 Dunlin Road"}


def strangers(count, seed=0):
    """People who have nothing to do with each other."""
    rng = random.Random(seed)

    def word():
        return "".join(rng.choice("bdfghklmnprstv") + rng.choice("aeiou") for _ in range(4)).title()

    return [
        {
            "first_name": word(),
            "last_name": word(),
            "birth_date": str(date(1930, 1, 1) + timedelta(rng.randrange(25_000))),
            "sex": rng.choice("MF"),
            "ssn": str(rng.randrange(100_000_000, 900_000_000)),
            "postcode": str(rng.randrange(30_000, 30_300)),
            "address": f"{rng.randrange(1, 999)} {word()} Road",
        }
        for _ in range(count)
    ]


def without(person, *fields):
    return person | dict.fromkeys(fields)


def frame(people):
    return pl.DataFrame(people, dict.fromkeys(DEMOGRAPHICS, pl.String))


def roster(people):
    """The first person is M0, the next M1, and so on."""
    return frame(people).with_columns(patient_id=pl.format("M{}", pl.int_range(pl.len())))
