"""Sampling entrants: members who had joined by an anchor's date, but had no chance of being in it.

An anchor drew 600 of 12,000 members, and the latest roster has 1,500 more. They become one more
stratum of its frame, and by default 75 of them are drawn, which is the same one in twenty.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from sqlalchemy import Connection

from surveil.anchors.design import Design
from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.text import counted
from surveil.model.frame import SIGNALLED, Entrants
from surveil.sampling.allocation import FEWEST
from surveil.sampling.random_order import draw
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Cohort, latest_roster
from surveil.store.frames import add_entrants, list_entrants


class WithEntrants(NamedTuple):
    """An anchor and its design, after any entrants were added."""

    anchor: Anchor
    design: Design
    members: int = 0
    """The number of entrants in the new stratum."""
    sample: tuple[str, ...] = ()
    """Those of them who were drawn, lowest ticket first."""


def draw_entrants(
    connection: Connection,
    cohort: Cohort,
    anchor: Anchor,
    design: Design,
    size: int | None,
    seed: int,
) -> WithEntrants:
    """Add the anchor's entrants to its frame, and pick a sample. The caller stores the sample.

    With no `size`, they are sampled at the design's overall fraction.
    """
    roster = latest_roster(connection, cohort).id
    members = list_entrants(connection, anchor.frame, roster, anchor.through)
    if size is None:
        if not members:
            return WithEntrants(anchor, design)
        at_fraction = round(len(members) * design.size / design.members)
        size = min(max(at_fraction, FEWEST), len(members))
    _check_size(size, members, anchor)
    entrants = Entrants(
        number=max([SIGNALLED, *anchor.frame.assigned]) + 1,
        label=_new_label(anchor),
        roster=roster,
        seed=seed,
    )
    add_entrants(connection, anchor.id, entrants, members)
    return WithEntrants(
        replace(anchor, entrants=(*anchor.entrants, entrants)),
        design.with_entrants(entrants.label, len(members), size),
        len(members),
        tuple(draw(((member, ()) for member in members), {(): size}, seed)),
    )


def _check_size(size: int, members: Collection[str], anchor: Anchor) -> None:
    if not members:
        raise SurveilError.because(
            "no-entrants",
            f'Anchor "{anchor.name}" has no entrants: it covers every member of the latest roster '
            f"who had joined by {anchor.through}.",
            Message("Ingest a newer roster first, or leave out {entrants}."),
            option="entrants",
        )
    fewest, most = min(FEWEST, len(members)), len(members)
    if not fewest <= size <= most:
        raise SurveilError.because(
            "bad-entrants",
            f"A sample of {size:,} cannot be drawn from {counted(most, 'entrant')}.",
            Message("Give {entrants} a number from {:,} to {:,}.", fewest, most),
            option="entrants",
        )


def _new_label(anchor: Anchor) -> str:
    first, taken = f"entrants of {anchor.name}", {each.label for each in anchor.entrants}
    labels = (first if number == 1 else f"{first} ({number})" for number in count(1))
    return next(label for label in labels if label not in taken)
