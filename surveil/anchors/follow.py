"""Following an anchor: taking its sample to a later date, with a sample of its entrants."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import msgspec
from sqlalchemy import Connection

from surveil.anchors.design import Design, current_design
from surveil.anchors.entrants import WithEntrants, draw_entrants
from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message, option
from surveil.common.text import column_name
from surveil.model.requests import DrawRequest
from surveil.sampling.random_order import choose_seed
from surveil.store import anchors, draws
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, Roster, get_roster
from surveil.store.frames import passed_over
from surveil.store.tallies import drawn_strata
from surveil.tabulation.strata import resolve_columns


def follow(
    connection: Connection, cohort: Cohort, old: Anchor, request: DrawRequest
) -> WithEntrants:
    """Store a new anchor with the members of the `old` one, and a sample of its entrants."""
    sample = anchors.member_results(connection, old)
    order = [member for member in draws.places(connection, old) if member in sample]
    old = replace(old, joined_by=_joined_by(connection, old, order))
    design = current_design(connection, old)
    _check_can_follow(get_roster(connection, old.roster), old, design, request)
    anchor = anchors.add_anchor(
        connection,
        cohort,
        request.anchor,
        roster=old.roster,
        through=request.through,
        strata=old.strata,
        seed=old.seed,
        follows=old,
        joined_by=old.joined_by,
    )
    made = WithEntrants(anchor, design)
    if request.entrants != 0:
        seed = choose_seed(request.seed if old.ticket_seed is None else old.ticket_seed)
        made = draw_entrants(connection, cohort, anchor, design, request.entrants, seed)
    if anchor.seed is not None:
        draws.set_first_design(connection, anchor, msgspec.to_builtins(made.design))
    draws.add_drawn(
        connection, anchor, _spread_evenly(*_by_entry(connection, old, order), made.sample)
    )
    draws.add_layout(connection, anchor, draws.latest_layout(connection, old))
    return made


def _joined_by(connection: Connection, old: Anchor, sample: Sequence[str]) -> date | None:
    """Return the date by which members had to have joined to be in the first draw, if any.

    A sample drawn elsewhere does not say. If it has none of the members who joined after its date,
    they are taken to have had no chance.
    """
    if old.seed is not None or old.joined_by:
        return old.joined_by
    day = (*old.followed, old)[0].through
    later = passed_over(connection, old.roster, day)
    return day if later and later.isdisjoint(sample) else None


def _by_entry(connection: Connection, anchor: Anchor, order: Sequence[str]) -> list[list[str]]:
    """Split an order of review into the first draw and each stratum of entrants.

    Entrants that a top-up added are at the end of the order, and must not stay there.
    """
    strata = drawn_strata(connection, anchor.frame, anchor) if anchor.entrants else {}
    parts = defaultdict(list)
    for member in order:
        parts[strata[member][-1] if strata else ""].append(member)
    return list(parts.values())


def _spread_evenly(*orders: Sequence[str]) -> list[str]:
    """Merge orders of review, so that a review that stops part-way has the same share of each."""
    depths = {
        member: (index + 0.5) / len(order) for order in orders for index, member in enumerate(order)
    }
    return sorted(depths, key=depths.__getitem__)


def _check_can_follow(roster: Roster, old: Anchor, design: Design, request: DrawRequest) -> None:
    problems = []
    if old.through is None:
        cause = f'Anchor "{old.name}" has no date, so the time that it covered is not known.'
        remedy = "Withdraw it, and ingest it again with the date that its review covered."
        problems.append(Problem("no-through", cause, remedy))
    elif request.through <= old.through:
        cause = f'Anchor "{old.name}" already runs through {old.through}.'
        problems.append(
            Problem("not-later", cause, Message("Give a later {through}."), option="through")
        )
    strata = set(resolve_columns(roster, request.strata))
    differs = {
        "size": request.size not in (None, design.size),
        "allocation": request.allocation is not None,
        "strata": strata not in (set(), set(old.strata)),
        "seed": old.ticket_seed is not None and request.seed not in (None, old.ticket_seed),
        "risk": set(map(column_name, request.risk)) not in (set(), set(old.risk)),
        "signal_share": request.signal_share not in (None, design.signal_share),
    }
    for name in (name for name, wrong in differs.items() if wrong):
        cause = f'An anchor that follows "{old.name}" keeps its members and design.'
        remedy = Message("Leave out {}.", option(name))
        if name == "size":
            remedy += Message(" Afterwards, {surveil anchor extend} can add members.")
        problems.append(Problem("follower-keeps-design", cause, remedy, option=name))
    if problems:
        raise SurveilError(*problems)
