"""Making a plan for an anchor: its size, what that saves, and how to share it among strata."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message
from surveil.common.progress import Progress, between
from surveil.estimation.result import THREE_POOL
from surveil.model.requests import AllocationMethod, PlanRequest, check_risk_alone
from surveil.planning.assumptions import Assumptions
from surveil.planning.forecast import ExpectedStratum
from surveil.planning.model import Plan, PlannedStratum, Precision
from surveil.planning.risk import RiskStrategy
from surveil.planning.size import Goal, Strategy
from surveil.reporting.style import ReportStyle

# The sizes shown beside the planned one, as multiples of it.
NEARBY = (0.25, 0.5, 0.75, 1.25, 1.5, 2, 3)
TOLERATED_SHORTFALL = 0.03
# Columns that seem to save a smaller share of the charts than this save none: it could be noise.
LEAST_SAVING = 0.03


def check_request(request: PlanRequest) -> None:
    """Refuse options that conflict, or a threshold that a public report would refuse."""
    ReportStyle(public=request.public, suppress_below=request.suppress_below)
    check_risk_alone(request, "strata", "signal_share")
    for name, message, remedy in _conflicts(request):
        raise SurveilError.because("impossible-plan", message, remedy, option=name)


def make_plan(assumptions: Assumptions, request: PlanRequest, progress: Progress | None) -> Plan:
    wanted = None if request.margin is None else _in_cases(request.margin, assumptions.cases)
    goal = Goal(wanted, request.suppress_below if request.public else None)
    strategies = _strategies(assumptions)
    strategy = simple = strategies[request.method]
    if risk := assumptions.risk:
        strategy = RiskStrategy.instead_of(simple, risk.levels)
    size = unshared_size = strategy.smallest_size(goal, between(progress, 0, 0.4))
    if not risk:
        strategy, size = _with_share(strategy, size, goal, request, between(progress, 0.4, 0.7))
    reached = strategy.margin(size)
    if size == assumptions.cohort_size or reached is None:
        raise SurveilError(_out_of_reach(strategy, goal))
    # Where publishing takes more charts than the margin does, they also buy a narrower margin.
    for_publishing = request.public and not (wanted and _just_reaches(strategy, size, wanted))
    compared = reached if wanted is None or for_publishing else wanted

    saved_by_risk = saved_by_columns = 0
    if risk:
        saved_by_risk = simple.smallest_size(goal, between(progress, 0.4, 0.55)) - size
        bare = RiskStrategy.instead_of(simple, risk.without_columns)
        saved_by_columns = bare.smallest_size(goal, between(progress, 0.55, 0.7)) - size
    everyone = [ExpectedStratum(assumptions.cohort_size, 0, assumptions.cases)]
    alone = Strategy(everyone, [1], assumptions.level, "rs", assumptions.nonresponse)
    size_alone = alone.smallest_size(Goal(compared), between(progress, 0.7, 0.8))
    precision = tuple(_precision(strategy, alone, goal, size, size_alone, between(progress, 0.8)))
    # The signalled are known only on the day of the draw, so no allocation can be made before.
    strata = () if strategy.signal_share else tuple(_strata(assumptions, strategies, request, size))
    return Plan(
        cohort_size=assumptions.cohort_size,
        cases=assumptions.cases,
        stream_sensitivity=assumptions.sensitivity,
        run=assumptions.run,
        level=assumptions.level,
        wanted_margin=wanted or reached,
        anchor_size=size,
        margin=reached,
        random_sample_size=size_alone,
        charts_saved=size_alone - size,
        precision=precision,
        method=request.method,
        method_margins={name: one.margin(size) for name, one in strategies.items() if strata},
        strata=strata,
        notes=(*assumptions.notes, *_notes(strategy, size)),
        nonresponse=assumptions.nonresponse,
        signal_sensitivity=assumptions.signals.sensitivity if assumptions.signals else None,
        signal_ppv=assumptions.signals.ppv if assumptions.signals else None,
        signal_share=strategy.signal_share,
        charts_saved_by_share=unshared_size - size,
        suppress_below=goal.suppress_below,
        publishable=next(row.publishable for row in precision if row.anchor_size == size),
        sized_for_publishing=for_publishing,
        estimator=assumptions.estimator,
        false_flag_share=assumptions.false_flag_share,
        risk=risk.columns if risk else (),
        charts_saved_by_risk=saved_by_risk,
        charts_saved_by_columns=saved_by_columns if saved_by_columns >= LEAST_SAVING * size else 0,
    )


def _conflicts(request: PlanRequest) -> Iterator[tuple[str, str, str]]:
    """Yield the option at fault, what is wrong, and what to do."""
    if request.method not in get_args(AllocationMethod):
        yield "method", f'There is no method "{request.method}".', "Choose proportional or neyman."
    if request.method == "neyman" and not request.strata:
        message = "A Neyman allocation shares the anchor among strata."
        yield "strata", message, Message("Add {strata}.")
    if request.margin is None and not request.public:
        yield "margin", "The plan has no goal.", Message("Give {margin} or {public}.")
    if not 0 <= (request.signal_share or 0) < 1:
        message = f"The signalled cannot have a share of {request.signal_share:g}."
        remedy = Message("Give {signal_share} from 0 to under 1: for a third, 0.33.")
        yield "signal_share", message, remedy
    if request.signal_share and request.method == "neyman":
        message = "A sample with a share for signalled members is allocated in proportion."
        yield "method", message, Message("Leave out {method} or {signal_share}.")


def _strategies(assumptions: Assumptions) -> dict[AllocationMethod, Strategy]:
    expected = assumptions.expected
    proportional = Strategy(
        expected,
        [one.members for one in expected],
        assumptions.level,
        assumptions.estimator,
        assumptions.nonresponse,
        assumptions.signals,
        false_flag_share=assumptions.false_flag_share,
    )
    neyman = replace(proportional, weights=_neyman_weights(expected))
    return {"proportional": proportional, "neyman": neyman}


def _with_share(
    strategy: Strategy, size: int, goal: Goal, request: PlanRequest, progress: Progress
) -> tuple[Strategy, int]:
    """Return the strategy and its size with the given signal share, or else with the best one."""
    if request.signal_share and not strategy.signals:
        raise SurveilError.because(
            "share-without-signals",
            "The plan has no signal stream to give a share to.",
            Message("Give {signal_sensitivity} and {signal_ppv}."),
            option="signal_sensitivity",
        )
    if request.signal_share:
        shared = replace(strategy, signal_share=request.signal_share)
        return shared, shared.smallest_size(goal, progress)
    if strategy.signals and request.signal_share is None and request.method == "proportional":
        return strategy.with_best_share(goal, size, progress)
    return strategy, size


def _just_reaches(strategy: Strategy, size: int, margin: float) -> bool:
    """Return True if one chart fewer would not reach the margin."""
    return size == strategy.sizes[0] or not strategy.meets(Goal(margin), size - 1)


def _out_of_reach(strategy: Strategy, goal: Goal) -> Problem:
    whole = strategy.sizes[-1]
    if goal.margin and strategy.smallest_size(Goal(goal.margin)) == whole:
        return Problem(
            "margin-out-of-reach",
            f"No sample reaches a margin of {goal.margin:g} cases: it would take a review of the "
            f"whole cohort of {whole:,}.",
            Message("Give a wider {margin}, in cases (20) or as a share of them (10%)."),
            option="margin",
        )
    count = "overturned flags" if strategy.estimator == THREE_POOL else "missed cases"
    return Problem(
        "never-publishable",
        "No sample makes the headline publishable nine times in ten: some count behind it, such "
        f"as that of the {count}, would too often be under {goal.suppress_below}.",
        Message(
            "Plan without {public}. A public report that rounds its figures prints the estimate "
            "whatever the sample's counts."
        ),
        option="public",
    )


def _precision(
    strategy: Strategy, alone: Strategy, goal: Goal, size: int, size_alone: int, progress: Progress
) -> Iterator[Precision]:
    nearby = {int(float(f"{size * multiple:.2g}")) for multiple in NEARBY}
    nearby = {n for n in nearby if not math.isclose(n, size_alone, rel_tol=0.05)}
    sizes = [n for n in sorted({size, size_alone, *nearby}) if n in strategy.sizes]
    for number, n in enumerate(sizes, start=1):
        yield Precision(
            anchor_size=n,
            margin=strategy.margin(n),
            random_sample_margin=alone.margin(n),
            publishable=goal.suppress_below and strategy.publishable(n, goal.suppress_below),
        )
        progress(number / len(sizes))


def _strata(
    assumptions: Assumptions,
    strategies: Mapping[AllocationMethod, Strategy],
    request: PlanRequest,
    size: int,
) -> Iterator[PlannedStratum]:
    shares = {name: one.allocation(size) for name, one in strategies.items()}
    for index, values in enumerate(assumptions.strata):
        yield PlannedStratum(
            stratum=values,
            members=assumptions.expected[index].members,
            proportional=shares["proportional"][index],
            neyman=shares["neyman"][index],
            size=shares[request.method][index],
        )


def _in_cases(margin: float | str, cases: int) -> float:
    text = str(margin).strip()
    try:
        amount = float(text[:-1]) * cases / 100 if text.endswith("%") else float(text)
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        message = f'The margin cannot be "{margin}": it must be a number above 0.'
        remedy = Message("Give it in cases ({margin} 20) or as a share of them ({margin} 10%).")
        raise SurveilError.because("bad-margin", message, remedy, option="margin")
    return amount


def _neyman_weights(expected: Sequence[ExpectedStratum]) -> list[float]:
    # Weights that are proportional but for rounding error must break ties in the same way.
    rates = [one.neyman_weight / one.members for one in expected]
    if math.isclose(min(rates), max(rates)):
        return [one.members for one in expected]
    return [one.neyman_weight for one in expected]


def _notes(strategy: Strategy, size: int) -> Iterator[str]:
    if size == strategy.sizes[0]:
        yield "This is the smallest anchor that can be analysed, so the margin does not limit it."
    coverage = strategy.performance(size).coverage
    if coverage is not None and coverage < strategy.level - TOLERATED_SHORTFALL:
        yield Message(
            "At this size the interval held the true count in only {:.0%} of simulated anchors. "
            "Check other sizes with {surveil simulate}.",
            coverage,
        )
