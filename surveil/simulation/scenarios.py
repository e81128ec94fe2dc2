"""Scenarios: made-up cohorts whose truth is known."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

from surveil.common.errors import Problem, SurveilError

SIZES = ("cohort_size", "cases", "anchor_size")
BY_SYMPTOMS = ("p_symptomatic", "p_stream_symptomatic", "p_stream_other")
SIGNALS = ("signal_sensitivity", "signal_ppv", "signal_share")
PROBABILITIES = (*BY_SYMPTOMS, "stream_sensitivity", "false_flag_rate", "nonresponse", *SIGNALS)
LARGEST_COHORT = 10**9 - 1  # The limit of NumPy's hypergeometric draws.


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A cohort whose truth is known, with a trusted stream, perhaps a signal stream, and an anchor.

    Give `stream_sensitivity`, or else the three probabilities from which it follows. With a signal
    stream and neither of those, there is no trusted stream.
    """

    cohort_size: int
    cases: int
    anchor_size: int
    p_symptomatic: float | None = None
    p_stream_symptomatic: float | None = None
    p_stream_other: float | None = None
    stream_sensitivity: float | None = None
    false_flag_rate: float = 0.0
    """The chance that the trusted stream flags a member who is not a case."""
    nonresponse: float = 0.0
    """The chance that a member drawn into the anchor has no result."""
    signal_sensitivity: float | None = None
    """The chance that the signal stream flags a case."""
    signal_ppv: float | None = None
    """The share of the members whom the signal stream flags who are cases, on average."""
    signal_share: float | None = None
    """The share of the anchor that is drawn from the signalled. None or 0 for a simple sample."""
    name: str = ""

    def __post_init__(self) -> None:
        for field, cause in self._impossibilities():
            raise SurveilError(_impossible(cause, field))

    @property
    def sensitivity(self) -> float:
        """The chance that the trusted stream flags a case."""
        if self.p_symptomatic is None:
            return self.stream_sensitivity or 0.0
        share, if_symptomatic, otherwise = (float(getattr(self, name)) for name in BY_SYMPTOMS)
        return min(share * if_symptomatic + (1 - share) * otherwise, 1)

    @property
    def false_signal_rate(self) -> float:
        """The chance that the signal stream flags a member who is not a case."""
        if not (self.signal_sensitivity and self.signal_ppv):
            return 0.0
        false = self.cases * self.signal_sensitivity * (1 / self.signal_ppv - 1)
        return min(false / max(self.cohort_size - self.cases, 1), 1)

    @property
    def strata(self) -> tuple["Scenario", ...]:
        return (self,)

    def _impossibilities(self) -> Iterator[tuple[str, str]]:
        """Yield each impossible field with the reason. Later checks assume earlier ones pass."""
        for name, least, most in (
            ("cohort_size", 1, LARGEST_COHORT),
            ("cases", 0, self.cohort_size),
            ("anchor_size", 1, self.cohort_size),
        ):
            value = getattr(self, name)
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                yield name, f"{name} must be a whole number from {least} to {most:,}"
        given = [name for name in PROBABILITIES if getattr(self, name) is not None]
        for name in given:
            if not 0 <= getattr(self, name) <= 1:
                yield name, f"{name} must be a probability, from 0 to 1"
        signals = {*given} & {*SIGNALS}
        trusted = {*given} & {*BY_SYMPTOMS, "stream_sensitivity"}
        if trusted not in ({*BY_SYMPTOMS}, {"stream_sensitivity"}) and (trusted or not signals):
            either = f"give either stream_sensitivity or all of {', '.join(BY_SYMPTOMS)}"
            yield "stream_sensitivity", either
        for name in SIGNALS[:2]:
            if signals and name not in signals:
                yield name, "a signal stream needs both signal_sensitivity and signal_ppv"
        if self.signal_sensitivity is not None and self.signal_ppv is not None:
            lowest = lowest_ppv(self.cohort_size, self.cases, self.signal_sensitivity)
            if not self.signal_ppv or self.signal_ppv < lowest:
                cause = (
                    f"signal_ppv must be above {lowest:.3g}, which flagging every non-case gives"
                )
                yield "signal_ppv", cause


@dataclass(frozen=True)
class StratifiedScenario:
    """A cohort whose anchor is drawn within strata, each described as a scenario."""

    strata: tuple[Scenario, ...]
    name: str = ""

    def __post_init__(self) -> None:
        if not self.strata:
            raise SurveilError(_impossible("it has no strata", "strata"))


AnyScenario = Scenario | StratifiedScenario


def lowest_ppv(members: int, cases: int, sensitivity: float) -> float:
    """Return the predictive value of a signal stream that flags every member who is not a case."""
    true = cases * sensitivity
    return true / (true + (members - cases)) if true else 0.0


def has_signals(scenario: AnyScenario) -> bool:
    return any(one.signal_sensitivity is not None for one in scenario.strata)


def totals(scenario: AnyScenario) -> dict[str, int]:
    """Return the sizes of the cohort, its cases and its anchor, over all strata."""
    return {size: sum(int(getattr(one, size)) for one in scenario.strata) for size in SIZES}


def scenario_columns(scenario: AnyScenario) -> dict[str, object]:
    """Return a scenario as flat columns. A probability is None where the strata differ in it."""
    columns: dict[str, object] = {"scenario": scenario.name or None, **totals(scenario)}
    for name in PROBABILITIES:
        values = {getattr(one, name) for one in scenario.strata}
        columns[name] = values.pop() if len(values) == 1 else None
    return {**columns, "strata": len(scenario.strata)}


def _impossible(cause: str, field: str) -> Problem:
    return Problem("impossible-scenario", f"The scenario is impossible: {cause}.", option=field)
