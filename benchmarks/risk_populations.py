"""Populations whose truth is known, for trying draws by risk: one synthetic, and three real."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from benchmarks.growing_registry import Days, year_end
from surveil.sampling.risk_fit import Array, Mask
from surveil.sampling.risk_roster import as_predictor
from surveil.store.day_numbers import NEVER

FIRST_YEAR, LAST_YEAR, PATIENTS_A_YEAR, HOSPITALS = 2012, 2022, 1_500, 25
# Each label's share of patients, and its yearly rate of recurrence or its multiple of that rate.
STAGES = {"I": (0.48, 0.008), "II": (0.36, 0.024), "III": (0.16, 0.07)}
SUBTYPES = {"luminal": (0.7, 1.0), "HER2": (0.17, 1.4), "triple negative": (0.13, 2.2)}
TRUSTED, SIGNAL = {"pathology": 0.55, "hospital": 0.46}, "claims"
SIGNAL_SENSITIVITY, SIGNAL_PPV, TRUSTED_PPV, MEAN_LAG_DAYS = 0.7, 0.6, 0.97, 60
SENSITIVITY_IF_REAL = 0.5


class Population(NamedTuple):
    predictors: list[pl.Series]
    is_case: Mask
    flagged: Mask
    signalled: Mask


class Maker(Protocol):
    def __call__(self, random: np.random.Generator, /) -> Population: ...


@dataclass(frozen=True)
class Registry:
    """Patients with their roster columns. Each array has a day number for each, or `NEVER`."""

    columns: pl.DataFrame
    hospital: Days
    """From 0 for the largest."""
    diagnosed: Days
    event: Days
    records: dict[str, Days]

    def at_end_of(self, year: int) -> Population:
        day = year_end(year)
        joined = self.diagnosed <= day
        flagged = np.any([self.records[name] <= day for name in TRUSTED], axis=0)
        signalled = (self.records[SIGNAL] <= day) & ~flagged
        follow_up = pl.Series(np.log(np.maximum(day - self.diagnosed[joined], 1)))
        masks = (mask[joined] for mask in (self.event <= day, flagged, signalled))
        return Population([*self.columns.filter(joined), follow_up], *masks)


def make_registry(
    random: np.random.Generator, *, rate: float = 1, misses_low_risk: bool = False
) -> Registry:
    size, end = PATIENTS_A_YEAR * (LAST_YEAR + 1 - FIRST_YEAR), year_end(LAST_YEAR)
    diagnosed = random.integers(year_end(FIRST_YEAR - 1) + 1, end + 1, size)
    age = np.clip(random.normal(61, 12, size), 25, 95).round()
    columns, hazard = {"age": pl.Series(age)}, rate * np.exp((60 - age) / 60)
    for name, labels in (("stage", STAGES), ("subtype", SUBTYPES)):
        shares, factors = np.array([*labels.values()]).T
        picked = random.choice(len(labels), size, p=shares)
        columns[name], hazard = pl.Series([*labels]).gather(picked), hazard * factors[picked]
    years, death = random.exponential([1 / hazard, 50 * np.exp((60 - age) / 15)])
    event = np.where(years < death, diagnosed + np.ceil(years * 365.25).astype(np.int64), NEVER)
    is_case = event <= end

    def records(sensitivity: Array | float, ppv: float) -> Days:
        found = is_case & (random.random(size) < sensitivity)
        false = ~is_case & (random.random(size) < found.sum() * (1 / ppv - 1) / np.sum(~is_case))
        lagged = event + random.exponential(MEAN_LAG_DAYS, size).astype(np.int64)
        days = np.select([found, false], [lagged, random.integers(diagnosed, end + 1)], NEVER)
        return np.where(days <= end, days, NEVER)

    effort = np.where(columns["stage"] == "I", 0.4, 1.15) if misses_low_risk else 1
    streams = {name: records(share * effort, TRUSTED_PPV) for name, share in TRUSTED.items()}
    streams[SIGNAL] = records(SIGNAL_SENSITIVITY, SIGNAL_PPV)
    beds = 1 / np.arange(1, HOSPITALS + 1)
    hospital = random.choice(HOSPITALS, size, p=beds / beds.sum())
    return Registry(pl.DataFrame(columns), hospital, diagnosed, event, streams)


def populations(folder: Path | None) -> Iterator[tuple[str, int, Maker]]:
    """Yield each population's name, the charts of its simple draw, and what makes one."""

    def registry(random: np.random.Generator, rate: float = 1, low: bool = False) -> Population:
        return make_registry(random, rate=rate, misses_low_risk=low).at_end_of(LAST_YEAR)

    yield "The registry", 600, registry
    yield "With streams that mostly miss low-risk cases", 600, partial(registry, low=True)
    yield "With a tenth of the rate", 600, partial(registry, rate=0.1)
    if folder is None:
        return
    rotterdam, nwtco, apipop = (
        pl.read_csv(folder / f"{name}.csv", infer_schema=False)
        for name in ("rotterdam", "nwtco", "apipop")
    )
    tumour = rotterdam.select("age", "meno", "size", "grade", "nodes", "pgr", "er")
    yield "rotterdam", 200, partial(_real, tumour, rotterdam["recur"] == "1", None)
    unfavourable, by_local_laboratory = nwtco["histol"] == "2", nwtco["instit"] == "2"
    child = nwtco.select("stage", "age")
    yield "nwtco", 200, partial(_real, child, unfavourable, by_local_laboratory)
    low = apipop["api00"].cast(int) < 500
    yield "apipop, with its score", 200, partial(_real, apipop.select("api99"), low, None)
    useless = apipop.select("api99", "stype", "meals").sample(fraction=1, shuffle=True, seed=1)
    yield "apipop, with shuffled columns", 200, partial(_real, useless, low, None)


def _real(
    columns: pl.DataFrame, cases: pl.Series, signals: pl.Series | None, random: np.random.Generator
) -> Population:
    """Give a real population a synthetic trusted stream."""
    is_case = cases.to_numpy()
    false_rate = is_case.sum() * SENSITIVITY_IF_REAL * (1 / TRUSTED_PPV - 1) / np.sum(~is_case)
    flagged = random.random(len(is_case)) < np.where(is_case, SENSITIVITY_IF_REAL, false_rate)
    signalled = np.zeros_like(flagged) if signals is None else signals.to_numpy() & ~flagged
    predictors = [as_predictor(column, has_labels=True) for column in columns]
    return Population(predictors, is_case, flagged, signalled)
