"""Letting a reader look up a stored roster's columns, as the NAACCR and REDCap readers need to."""

from functools import cache

import polars as pl
from sqlalchemy import Connection

from surveil.readers.formats.conventions import RosterValues
from surveil.readers.header_synonyms import header_key
from surveil.store.cohorts import Roster
from surveil.store.members import each_member


def roster_values(connection: Connection, roster: Roster) -> RosterValues:
    @cache
    def values(header: str) -> pl.DataFrame | None:
        names = [name for name in roster.columns if header_key(name) == header_key(header)]
        if not names:
            return None
        members = each_member(connection, roster.id, names[:1])
        return pl.DataFrame(
            [(patient_id, value) for patient_id, (value,) in members],
            schema={"patient_id": pl.String, "value": pl.String},
            orient="row",
        )

    return values
