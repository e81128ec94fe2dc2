"""Scenarios, and the capture tables that they give by chance."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from numbers import Integral

import numpy as np

from surveil.errors import SurveilError
from surveil.estimation.batch import Counts
from surveil.estimation.table import CELL_NAMES, CaptureTable, Cells, Stratum
from surveil.estimation.trial_tables import histories

SIZES = ("cohort_size", "cases", "anchor_size")
BY_SYMPTOMS = ("p_symptomatic", "p_stream_symptomatic", "p_stream_other")
PROBABILITIES = (*BY_SYMPTOMS, "stream_sensitivity", "false_flag_rate")
LARGEST_COHORT = 10**9 - 1  # The limit of NumPy's hypergeometric draws.


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A cohort whose truth is known, with one stream and a simple anchor.

    Give `stream_sensitivity`, or else the three probabilities from which it follows.
    """

    cohort_size: int
    cases: int
    anchor_size: int
    p_symptomatic: float | None = None
    p_stream_symptomatic: float | None = None
    p_stream_other: float | None = None
    stream_sensitivity: float | None = None
    false_flag_rate: float = 0.0
    """The chance that the stream flags a member who is not a case."""
    name: str = ""

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise SurveilError(f"The scenario is impossible: {problem}.")

    @property
    def sensitivity(self) -> float:
        """The chance that the stream flags a case."""
        if self.stream_sensitivity is not None:
            return self.stream_sensitivity
        share, if_symptomatic, otherwise = (float(getattr(self, name)) for name in BY_SYMPTOMS)
        return min(share * if_symptomatic + (1 - share) * otherwise, 1)

    @property
    def strata(self) -> tuple["Scenario", ...]:
        return (self,)

    def _problem(self) -> str | None:
        for name, least, most in (
            ("cohort_size", 1, LARGEST_COHORT),
            ("cases", 0, self.cohort_size),
            ("anchor_size", 1, self.cohort_size),
        ):
            value = getattr(self, name)
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                return f"{name} must be a whole number from {least} to {most:,}"
        given = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        for name in PROBABILITIES:
            if name in given and not 0 <= getattr(self, name) <= 1:
                return f"{name} must be a probability, from 0 to 1"
        if given & {*BY_SYMPTOMS, "stream_sensitivity"} not in (
            {*BY_SYMPTOMS},
            {"stream_sensitivity"},
        ):
            return f"give either stream_sensitivity or all of {', '.join(BY_SYMPTOMS)}"
        return None


@dataclass(frozen=True)
class StratifiedScenario:
    """A cohort whose anchor is drawn within strata, each described as a scenario."""

    strata: tuple[Scenario, ...]
    name: str = ""

    def __post_init__(self) -> None:
        if not self.strata:
            raise SurveilError("The scenario is impossible: it has no strata.")


AnyScenario = Scenario | StratifiedScenario


def totals(scenario: AnyScenario) -> dict[str, int]:
    """The sizes of the cohort, its cases and its anchor, over all strata."""
    return {size: sum(int(getattr(one, size)) for one in scenario.strata) for size in SIZES}


def draw_tables(scenario: AnyScenario, replicates: int, seed: int) -> Iterator[Counts]:
    """Yield counts with shape (tables, strata, cells), in pieces that keep memory bounded."""
    strata = scenario.strata
    sizes = np.array([[getattr(one, name) for one in strata] for name in SIZES], dtype=np.int64)
    rates = np.array([[one.sensitivity, one.false_flag_rate] for one in strata], dtype=float).T
    # Seeded by its own content, a scenario gives the same tables alone as anywhere in a grid.
    rng = np.random.default_rng([seed, *sizes.ravel(), *np.rint(rates.ravel() * 1e9).astype(int)])
    (size, cases, anchor), (sensitivity, false_flag_rate) = sizes, rates
    piece = max(1, min(10_000, 200_000 // len(strata)))
    for start in range(0, replicates, piece):
        shape = (min(piece, replicates - start), len(strata))
        flagged = rng.binomial(cases, sensitivity, shape)
        positive = rng.hypergeometric(cases, size - cases, anchor, shape)
        n2 = rng.hypergeometric(flagged, cases - flagged, positive)
        false_flags = rng.binomial(size - cases, false_flag_rate, shape)
        discordant = rng.hypergeometric(false_flags, size - cases - false_flags, anchor - positive)
        n4 = flagged - n2 + false_flags - discordant
        cells = {
            "n15": anchor - positive,
            "n2": n2,
            "n4": n4,
            "n6": positive - n2,
            "n37": size - anchor - n4,
            "discordant": discordant,
        }
        yield np.stack([cells.get(name, np.zeros_like(n2)) for name in CELL_NAMES], axis=-1)


def table_of(counts: Counts) -> CaptureTable:
    """One simulated table as a plugin would get it from a database."""
    strata = []
    for number, row in enumerate(counts.tolist(), start=1):
        cells = Cells(*row)
        values = {"stratum": str(number)} if len(counts) > 1 else {}
        strata.append(Stratum(cells, values, histories(cells)))
    return CaptureTable(tuple(strata), streams=("stream",))
