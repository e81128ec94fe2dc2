"""Following an earlier anchor: taking its members and design to a later date."""

from collections import Counter

import msgspec
from sqlalchemy import Connection

from surveil.anchors.design import Design
from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message, option
from surveil.model.requests import DrawRequest
from surveil.store import anchors, draws
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, Roster, get_roster
from surveil.tabulation.strata import resolve_columns, stratum_sizes


def follow_anchor(
    connection: Connection, cohort: Cohort, followed: Anchor, request: DrawRequest
) -> tuple[Anchor, Design]:
    """Store a new anchor with the members of the followed one, and return it with its design."""
    stored = draws.latest_design(connection, followed)
    sample = anchors.member_results(connection, followed)
    design = msgspec.convert(stored, Design) if stored else _observed_design(connection, followed)
    _check_can_follow(get_roster(connection, followed.roster), followed, design, request)
    anchor = anchors.add_anchor(
        connection,
        cohort,
        request.anchor,
        roster=followed.roster,
        through=request.through,
        strata=followed.strata,
        seed=followed.seed,
        design=stored,
        follows=followed,
    )
    order = [member for member in draws.places(connection, followed) if member in sample]
    draws.add_drawn(connection, anchor, order)
    draws.add_layout(connection, anchor, draws.latest_layout(connection, followed))
    return anchor, design


def _observed_design(connection: Connection, anchor: Anchor) -> Design:
    """Work out the design of a sample that was drawn elsewhere, from its members' strata."""
    entries = draws.roster_entries(connection, anchor, anchor.roster).values()
    sampled = Counter(tuple(map(entry.attributes.get, anchor.strata)) for entry in entries)
    members = stratum_sizes(connection, get_roster(connection, anchor.roster), anchor.strata)
    return Design.undrawn(anchor.strata, members, None).with_sizes([sampled[p] for p in members])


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
        "seed": request.seed not in (None, old.seed),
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
