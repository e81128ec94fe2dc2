"""Letting a reader look up a stored roster's columns, as the NAACCR and REDCap readers need to."""

from functools import cache

import polars as pl
from sqlalchemy import Connection

from surveil.model.frame import Frame
from surveil.readers.formats.conventions import RosterValues
from surveil.readers.header_synonyms import header_key
from surveil.store.cohorts import Roster
from surveil.store.frames import each_member


def roster_values(connection: Connection, *rosters: Roster) -> RosterValues:
    """Return the look-up. A member of several rosters has their value from the first."""

    @cache
    def values(header: str) -> pl.DataFrame | None:
        members: dict[str, str] = {}
        for roster in reversed(rosters):
            if names := [name for name in roster.columns if header_key(name) == header_key(header)]:
                rows = each_member(connection, Frame(roster=roster.id, strata=(names[0],)))
                members |= {patient_id: value for patient_id, (value,) in rows}
        if not members:
            return None
        return pl.DataFrame({"patient_id": list(members), "value": list(members.values())})

    return values
