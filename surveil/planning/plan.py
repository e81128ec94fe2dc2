"""A plan for an anchor: its size, what that saves, and how to share it among strata."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from surveil.errors import SurveilError
from surveil.planning.outlook import Outlook
from surveil.planning.premises import Premises
from surveil.planning.size import Design

AllocationMethod = Literal["proportional", "neyman"]

# The sizes shown beside the planned one, as multiples of it.
NEARBY = (0.25, 0.5, 0.75, 1.25, 1.5, 2, 3)
TOLERATED_SHORTFALL = 0.03


@dataclass(frozen=True, kw_only=True)
class Precision:
    """The margins, in cases, at one size."""

    anchor_size: int
    margin: float | None
    """None where there would too often be no estimate."""
    random_sample_margin: float | None


@dataclass(frozen=True, kw_only=True)
class PlannedStratum:
    stratum: Mapping[str, str]
    members: int
    proportional: int
    neyman: int
    size: int
    """That of the plan's method."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A margin is half the width of the headline's interval, in cases, averaged over anchors."""

    cohort_size: int
    cases: int
    stream_sensitivity: float
    run: int | None
    """The run that supplied what was not given."""
    level: float
    wanted_margin: float
    anchor_size: int
    margin: float
    random_sample_size: int
    """What a simple random sample would need with no streams."""
    charts_saved: int
    precision: tuple[Precision, ...]
    method: AllocationMethod
    method_margins: Mapping[AllocationMethod, float | None]
    """The margin at `anchor_size` under each allocation; empty, like `strata`, if unstratified."""
    strata: tuple[PlannedStratum, ...]
    notes: tuple[str, ...]


def make_plan(
    premises: Premises,
    margin: float | str,
    method: AllocationMethod,
    progress: Callable[[float], None],
) -> Plan:
    outlooks, level = premises.outlooks, premises.level
    wanted = _in_cases(margin, premises.cases)
    designs: dict[AllocationMethod, Design] = {
        "proportional": Design(outlooks, [one.members for one in outlooks], level),
        "neyman": Design(outlooks, _neyman_weights(outlooks), level),
    }
    design = designs[method]
    alone = Design([Outlook(premises.cohort_size, 0, premises.cases)], [1], level, "rs")

    size = design.smallest_size(wanted)
    reached = design.margin(size)
    if size == premises.cohort_size or reached is None:
        raise SurveilError(
            f"No sample reaches a margin of {wanted:g} cases: it would take a review of the whole "
            f"cohort of {premises.cohort_size:,}.\n"
            "  Give a wider --margin, in cases (20) or as a share of them (10%)."
        )
    progress(0.5)
    size_alone = alone.smallest_size(wanted)
    progress(0.7)
    nearby = {int(float(f"{size * multiple:.2g}")) for multiple in NEARBY}
    nearby = {n for n in nearby if not math.isclose(n, size_alone, rel_tol=0.05)}
    precision = tuple(
        Precision(anchor_size=n, margin=design.margin(n), random_sample_margin=alone.margin(n))
        for n in sorted({size, size_alone, *nearby})
        if n in design.sizes
    )
    shares = {name: one.allocation(size) for name, one in designs.items()}
    strata = tuple(
        PlannedStratum(
            stratum=values,
            members=outlooks[index].members,
            proportional=shares["proportional"][index],
            neyman=shares["neyman"][index],
            size=shares[method][index],
        )
        for index, values in enumerate(premises.strata)
    )
    return Plan(
        cohort_size=premises.cohort_size,
        cases=premises.cases,
        stream_sensitivity=premises.sensitivity,
        run=premises.run,
        level=level,
        wanted_margin=wanted,
        anchor_size=size,
        margin=reached,
        random_sample_size=size_alone,
        charts_saved=size_alone - size,
        precision=precision,
        method=method,
        method_margins={name: one.margin(size) for name, one in designs.items() if strata},
        strata=strata,
        notes=(*premises.notes, *_notes(design, size)),
    )


def _in_cases(margin: float | str, cases: int) -> float:
    text = str(margin).strip()
    try:
        amount = float(text[:-1]) * cases / 100 if text.endswith("%") else float(text)
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise SurveilError(
            f'The margin cannot be "{margin}": it must be a number above 0.\n'
            "  Give it in cases (--margin 20) or as a share of them (--margin 10%)."
        )
    return amount


def _neyman_weights(outlooks: Sequence[Outlook]) -> list[float]:
    # Weights that are proportional but for rounding error must break ties in the same way.
    rates = [one.neyman_weight / one.members for one in outlooks]
    if math.isclose(min(rates), max(rates)):
        return [one.members for one in outlooks]
    return [one.neyman_weight for one in outlooks]


def _notes(design: Design, size: int) -> Iterator[str]:
    if size == design.sizes[0]:
        yield "This is the smallest anchor that can be analysed, so the margin does not limit it."
    coverage = design.performance(size).coverage
    if coverage is not None and coverage < design.level - TOLERATED_SHORTFALL:
        yield (
            f"At this size the interval held the true count in only {coverage:.0%} of simulated "
            "anchors. Check other sizes with `surveil simulate`."
        )
