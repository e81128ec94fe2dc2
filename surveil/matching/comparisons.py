"""The matching model: the levels of agreement between two values, and their probabilities."""

from dataclasses import dataclass, field
from typing import NamedTuple

from surveil.model.mapping import FORMER_NAMES


class Level(NamedTuple):
    name: str
    condition: str
    """In DuckDB's dialect. `{l}` is the member's value and `{r}` the record's."""
    m: float
    """The probability of this level if the two are one person."""
    u: float
    """The probability of this level if they are two unrelated people."""


SEED = 1


@dataclass(frozen=True, kw_only=True)
class Model:
    """What training has learnt: the probabilities of each level of agreement, by `field.level`.

    Missing levels take their defaults. A model holds no patient's value, so it can be stored.
    """

    m: dict[str, float] = field(default_factory=dict)
    u: dict[str, float] = field(default_factory=dict)
    seed: int = SEED

    def chances(self, name: str, level: Level) -> tuple[float, float]:
        key = f"{name}.{level.name}"
        return self.m.get(key, level.m), self.u.get(key, level.u)


_EXACT = "{l} = {r}"


def _one_slip(left: str = "{l}", right: str = "{r}") -> str:
    # The distance is slow to work out, and the cheap tests before it settle most pairs.
    return (
        f"CASE WHEN abs(length({left}) - length({right})) <= 1"
        f" AND levenshtein({left}, {right}) <= 2"
        f" THEN damerau_levenshtein({left}, {right}) <= 1 ELSE false END"
    )


def _name(own: str, other: str, exact: float, alias: Level) -> tuple[Level, ...]:
    return (
        Level("exact", _EXACT, 0.88, exact),
        Level("typo", _one_slip(), 0.05, exact / 2),
        Level("swapped", _one_slip(f"{own}_l", f"{other}_r"), 0.01, 5e-4),
        alias,
        Level("similar", "jaro_winkler_similarity({l}, {r}) >= 0.85", 0.03, 5e-3),
        Level("different", "ELSE", 0.03, 0.99),
    )


_NICKNAME = "contains(short_for_l, ' ' || {r} || ' ') OR contains(short_for_r, ' ' || {l} || ' ')"
_SURNAMES = ("last_name", *FORMER_NAMES)
_FORMER = " OR ".join(f"{one}_l = {other}_r" for one in _SURNAMES for other in _SURNAMES)
# One may go on where the other ends: with a flat's number, or a "street" too mistyped to shorten.
_SHORTER = "least(length({l}), length({r}))"
_LIKE_ADDRESS = (
    "levenshtein({l}, {r}) <= 0.25 * length({l}) OR ("
    f"{_SHORTER} >= 7 AND levenshtein(left({{l}}, {_SHORTER}), left({{r}}, {_SHORTER})) <= 2"
    " AND left({l}, 5) = left({r}, 5))"
)
_DAY_FOR_MONTH = "{l} = substr({r}, 1, 4) || substr({r}, 7, 2) || substr({r}, 5, 2)"

# The first level that holds is the pair's. The chances are round figures for an adult population.
LEVELS: dict[str, tuple[Level, ...]] = {
    "first_name": _name("first_name", "last_name", 4e-3, Level("nickname", _NICKNAME, 0.03, 2e-3)),
    "last_name": _name("last_name", "first_name", 1e-3, Level("former", _FORMER, 0.03, 1e-3)),
    "birth_date": (
        Level("exact", _EXACT, 0.95, 5e-5),
        Level("typo", f"{_DAY_FOR_MONTH} OR {_one_slip()}", 0.035, 1.5e-3),
        Level("different", "ELSE", 0.015, 0.998),
    ),
    "sex": (Level("exact", _EXACT, 0.99, 0.5), Level("different", "ELSE", 0.01, 0.5)),
    "ssn": (
        Level("exact", _EXACT, 0.95, 1e-7),
        Level("typo", _one_slip(), 0.03, 1e-5),
        Level("different", "ELSE", 0.02, 0.9999),
    ),
    "postcode": (
        Level("exact", _EXACT, 0.82, 5e-3),
        Level("typo", _one_slip(), 0.05, 0.04),
        Level("different", "ELSE", 0.13, 0.955),
    ),
    "address": (
        Level("exact", _EXACT, 0.65, 5e-5),
        Level("similar", _LIKE_ADDRESS, 0.17, 1e-3),
        Level("different", "ELSE", 0.18, 0.999),
    ),
}

# A roster's own pairs may never show these, as it need have no nickname or former name in it.
UNTRAINED_U = ("first_name.nickname", "last_name.former")

# Sharing a rare value of these says more than sharing a common one.
WEIGHED_BY_FREQUENCY = ("first_name", "last_name", "postcode")

# Only pairs that agree on all of one of these are compared. `names` is both, in either order.
BLOCKS = (
    ("ssn",),
    ("birth_date",),
    ("names",),
    ("postcode", "first_name"),
    ("postcode", "last_name"),
    ("address", "postcode"),
    ("address", "first_name"),
    ("address", "last_name"),
)
