"""Making a plan for an anchor: its size, what that saves, and how to share it among strata."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from surveil.common.errors import Problem, SurveilError, flag
from surveil.common.progress import Progress, between
from surveil.estimation.result import HEADLINE, SIGNAL_HEADLINE
from surveil.planning.assumptions import Premises
from surveil.planning.forecast import Outlook
from surveil.planning.model import AllocationMethod, Plan, PlannedStratum, Precision
from surveil.planning.size import Goal, Strategy

# The sizes shown beside the planned one, as multiples of it.
NEARBY = (0.25, 0.5, 0.75, 1.25, 1.5, 2, 3)
TOLERATED_SHORTFALL = 0.03


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What a plan is asked for."""

    margin: float | str | None
    public: bool
    suppress_below: int
    method: AllocationMethod
    signal_share: float | None
    """None to have one recommended, and 0 for none."""


def check_wishes(wishes: Wishes, *, stratified: bool) -> None:
    for option, message, remedy in _conflicts(wishes, stratified=stratified):
        raise SurveilError(Problem("impossible-plan", message, remedy, option=option))


def make_plan(premises: Premises, wishes: Wishes, progress: Progress | None) -> Plan:
    wanted = None if wishes.margin is None else _in_cases(wishes.margin, premises.cases)
    goal = Goal(wanted, wishes.suppress_below if wishes.public else None)
    strategies = _strategies(premises)
    unshared_size = strategies[wishes.method].smallest_size(goal, between(progress, 0, 0.4))
    strategy, size = _with_share(
        strategies[wishes.method], unshared_size, goal, wishes, between(progress, 0.4, 0.7)
    )
    reached = strategy.margin(size)
    if size == premises.cohort_size or reached is None:
        raise SurveilError(_out_of_reach(strategy, goal))
    # Where publishing takes more charts than the margin does, they also buy a narrower margin.
    for_publishing = wishes.public and not (wanted and _just_reaches(strategy, size, wanted))
    compared = reached if wanted is None or for_publishing else wanted

    everyone = [Outlook(premises.cohort_size, 0, premises.cases)]
    alone = Strategy(everyone, [1], premises.level, "rs", premises.nonresponse)
    size_alone = alone.smallest_size(Goal(compared), between(progress, 0.7, 0.8))
    precision = tuple(_precision(strategy, alone, goal, size, size_alone, between(progress, 0.8)))
    # The signalled are known only on the day of the draw, so no allocation can be made before.
    strata = () if strategy.signal_share else tuple(_strata(premises, strategies, wishes, size))
    return Plan(
        cohort_size=premises.cohort_size,
        cases=premises.cases,
        stream_sensitivity=premises.sensitivity,
        run=premises.run,
        level=premises.level,
        wanted_margin=wanted or reached,
        anchor_size=size,
        margin=reached,
        random_sample_size=size_alone,
        charts_saved=size_alone - size,
        precision=precision,
        method=wishes.method,
        method_margins={name: one.margin(size) for name, one in strategies.items() if strata},
        strata=strata,
        notes=(*premises.notes, *_notes(strategy, size)),
        nonresponse=premises.nonresponse,
        signal_sensitivity=premises.signals.sensitivity if premises.signals else None,
        signal_ppv=premises.signals.ppv if premises.signals else None,
        signal_share=strategy.signal_share,
        charts_saved_by_share=unshared_size - size,
        suppress_below=goal.suppress_below,
        publishable=next(row.publishable for row in precision if row.anchor_size == size),
        sized_for_publishing=for_publishing,
    )


def _conflicts(wishes: Wishes, *, stratified: bool) -> Iterator[tuple[str, str, str]]:
    """The option at fault, what is wrong, and what to do."""
    if wishes.method not in get_args(AllocationMethod):
        yield "method", f'There is no method "{wishes.method}".', "Choose proportional or neyman."
    if wishes.method == "neyman" and not stratified:
        message = "A Neyman allocation shares the anchor among strata."
        yield "strata", message, f"Add {flag('strata')}."
    if wishes.margin is None and not wishes.public:
        yield "margin", "The plan has no goal.", f"Give {flag('margin')} or {flag('public')}."
    if not 0 <= (wishes.signal_share or 0) < 1:
        message = f"The signalled cannot have a share of {wishes.signal_share:g}."
        remedy = f"Give {flag('signal_share')} from 0 to under 1: for a third, 0.33."
        yield "signal_share", message, remedy
    if wishes.signal_share and wishes.method == "neyman":
        message = "A sample with a share for signalled members is allocated in proportion."
        yield "method", message, f"Leave out {flag('method')} or {flag('signal_share')}."


def _strategies(premises: Premises) -> dict[AllocationMethod, Strategy]:
    outlooks = premises.outlooks
    proportional = Strategy(
        outlooks,
        [one.members for one in outlooks],
        premises.level,
        SIGNAL_HEADLINE if premises.signals else HEADLINE,
        premises.nonresponse,
        premises.signals,
    )
    neyman = replace(proportional, weights=_neyman_weights(outlooks))
    return {"proportional": proportional, "neyman": neyman}


def _with_share(
    strategy: Strategy, size: int, goal: Goal, wishes: Wishes, progress: Progress
) -> tuple[Strategy, int]:
    """The strategy and its size with the given signal share, or else with the best one."""
    if wishes.signal_share and not strategy.signals:
        raise SurveilError(
            Problem(
                "share-without-signals",
                "The plan has no signal stream to give a share to.",
                f"Give {flag('signal_sensitivity')} and {flag('signal_ppv')}.",
                option="signal_sensitivity",
            )
        )
    if wishes.signal_share:
        shared = replace(strategy, signal_share=wishes.signal_share)
        return shared, shared.smallest_size(goal, progress)
    if strategy.signals and wishes.signal_share is None and wishes.method == "proportional":
        return strategy.with_best_share(goal, size, progress)
    return strategy, size


def _just_reaches(strategy: Strategy, size: int, margin: float) -> bool:
    return size == strategy.sizes[0] or not strategy.meets(Goal(margin), size - 1)


def _out_of_reach(strategy: Strategy, goal: Goal) -> Problem:
    whole = strategy.sizes[-1]
    if goal.margin and strategy.smallest_size(Goal(goal.margin)) == whole:
        return Problem(
            "margin-out-of-reach",
            f"No sample reaches a margin of {goal.margin:g} cases: it would take a review of the "
            f"whole cohort of {whole:,}.",
            f"Give a wider {flag('margin')}, in cases (20) or as a share of them (10%).",
            option="margin",
        )
    return Problem(
        "never-publishable",
        "No sample makes the headline publishable nine times in ten: some count behind it, such "
        f"as that of the missed cases, would too often be under {goal.suppress_below}.",
        f"Plan without {flag('public')}. A public report that rounds its figures prints the "
        "estimate whatever the sample's counts.",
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
    premises: Premises, strategies: Mapping[AllocationMethod, Strategy], wishes: Wishes, size: int
) -> Iterator[PlannedStratum]:
    shares = {name: one.allocation(size) for name, one in strategies.items()}
    for index, values in enumerate(premises.strata):
        yield PlannedStratum(
            stratum=values,
            members=premises.outlooks[index].members,
            proportional=shares["proportional"][index],
            neyman=shares["neyman"][index],
            size=shares[wishes.method][index],
        )


def _in_cases(margin: float | str, cases: int) -> float:
    text = str(margin).strip()
    try:
        amount = float(text[:-1]) * cases / 100 if text.endswith("%") else float(text)
    except ValueError:
        amount = math.nan
    if not 0 < amount < math.inf:
        raise SurveilError(
            Problem(
                "bad-margin",
                f'The margin cannot be "{margin}": it must be a number above 0.',
                f"Give it in cases ({flag('margin')} 20) or as a share of them "
                f"({flag('margin')} 10%).",
                option="margin",
            )
        )
    return amount


def _neyman_weights(outlooks: Sequence[Outlook]) -> list[float]:
    # Weights that are proportional but for rounding error must break ties in the same way.
    rates = [one.neyman_weight / one.members for one in outlooks]
    if math.isclose(min(rates), max(rates)):
        return [one.members for one in outlooks]
    return [one.neyman_weight for one in outlooks]


def _notes(strategy: Strategy, size: int) -> Iterator[str]:
    if size == strategy.sizes[0]:
        yield "This is the smallest anchor that can be analysed, so the margin does not limit it."
    coverage = strategy.performance(size).coverage
    if coverage is not None and coverage < strategy.level - TOLERATED_SHORTFALL:
        yield (
            f"At this size the interval held the true count in only {coverage:.0%} of simulated "
            "anchors. Check other sizes with `surveil simulate`."
        )
