"""Whether the latest roster has members whom the cohort's anchor does not cover.

No roster is read. A run has counted those members, unless the roster came after the run. Then only
the rosters' sizes are compared, and the next run gives the exact number.
"""

from dataclasses import dataclass

from sqlalchemy import Connection

from surveil.analysis.model import Run
from surveil.common.text import counted
from surveil.model.frame import Frame
from surveil.store.anchors import Anchor
from surveil.store.cohorts import Roster, get_roster


@dataclass(frozen=True, kw_only=True)
class CoverageGap:
    """Members of the latest roster who had no chance of being sampled."""

    frame: Frame
    note: str
    members: int | None = None
    """None if no run has counted them."""
    all_joined_later: bool = False
    """True if they are all known to have joined after the anchor's date."""
    is_certain: bool = True
    """False if the roster has changed without growing, so that there may be no such member."""


def coverage_gap(
    connection: Connection, latest: Roster, run: Run | None, anchor: Anchor | None
) -> CoverageGap | None:
    """Return the gap of the run that speaks for the cohort or, with no run, that of an anchor."""
    if run and (basis := run.analysis.linkage.basis).anchor:
        if basis.rosters[-1] == latest.id:
            return _counted_by(run)
        return _from_sizes(connection, latest, basis.frame, f"the sample of run {run.id}")
    if anchor is None:
        return None
    return _from_sizes(connection, latest, anchor.frame, f'anchor "{anchor.name}"')


def _counted_by(run: Run) -> CoverageGap | None:
    linkage = run.analysis.linkage
    if not (members := linkage.left_out.added):
        return None
    # A run of release 1.1 has no such warning, and does not know when they joined.
    later = any(c.code == "members-not-covered" and not c.serious for c in run.analysis.cautions)
    note = (
        f"Run {run.id} leaves out {counted(members, 'member')} of the latest roster, who had no "
        "chance of being in its sample."
    )
    if later:
        note += f" They joined after {linkage.basis.as_of}."
    return CoverageGap(
        frame=linkage.basis.frame, note=note, members=members, all_joined_later=later
    )


def _from_sizes(
    connection: Connection, latest: Roster, frame: Frame, sample: str
) -> CoverageGap | None:
    if latest.id in frame.rosters:
        return None
    growth = latest.size - get_roster(connection, frame.rosters[-1]).size
    change = f"grown by {counted(growth, 'member')}" if growth > 0 else "changed"
    note = (
        f"The roster has {change} since {sample} was drawn. Its figures leave out "
        "everyone who was added."
    )
    return CoverageGap(frame=frame, note=note, is_certain=growth > 0)
