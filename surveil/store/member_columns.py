"""Reading and writing something of every member of a roster, as a draw by risk must."""

from collections.abc import Sequence
from datetime import date

import polars as pl
from sqlalchemy import Connection, insert, select

from surveil.common.text import column_name
from surveil.model.frame import NOT_ASSIGNED, RiskStratum
from surveil.store.cohorts import Roster
from surveil.store.database.bulk import insert_frame, read_frame
from surveil.store.flag_dates import RecordScope, as_numbers, first_days
from surveil.store.frames import joined_by
from surveil.store.members import is_member
from surveil.store.schema import Base, MemberRow, MemberStratumRow, ProfileRow, RiskStratumRow

INDEX_DATE = "index date"
"""No roster column can have this name, since their names hold no spaces."""


def read_members(
    connection: Connection, roster: Roster, columns: Sequence[str], day: date
) -> pl.DataFrame:
    """Return the members who had joined by a date, in order of `patient_id`, with these columns.

    The columns are text, except those of index and death dates. Index dates are `INDEX_DATE` too.
    """
    dates = {
        column_name(roster.death_column or ""): MemberRow.death_earliest,
        column_name(roster.index_column or ""): MemberRow.index_earliest,
        INDEX_DATE: MemberRow.index_earliest,
    }
    names = [*columns, INDEX_DATE] if roster.index_column else columns
    shared = [name for name in names if name in roster.groupable and name not in dates]
    own = (
        (dates[name] if name in dates else MemberRow.attributes[name].as_string()).label(name)
        for name in names
        if name not in shared
    )
    # The key's name has a space too, in case the roster has a column "profile".
    query = select(MemberRow.patient_id, MemberRow.profile.label("profile key"), *own)
    members = read_frame(connection, query.where(MemberRow.roster_id == roster.id, joined_by(day)))
    values = (ProfileRow.attributes[name].as_string().label(name) for name in shared)
    profiles = select(ProfileRow.profile.label("profile key"), *values)
    profiles = profiles.where(ProfileRow.roster_id == roster.id)
    members = members.join(read_frame(connection, profiles), "profile key", maintain_order="left")
    return members if members["patient_id"].is_sorted() else members.sort("patient_id")


def read_first_days(connection: Connection, roster: int, scope: RecordScope) -> pl.DataFrame:
    """Return the `first_days` of each member who has any."""
    flag_days = first_days(scope)
    query = select(flag_days.c.patient_id, *as_numbers(flag_days, None))
    on_roster = is_member(roster, flag_days.c.patient_id)
    return read_frame(connection, query.join_from(flag_days, MemberRow, on_roster))


def add_risk_strata(
    connection: Connection, anchor: int, strata: Sequence[RiskStratum], members: pl.DataFrame
) -> None:
    """Store an anchor's strata of risk. `members` has each `patient_id` with its `stratum`."""
    sizes = dict(members["stratum"].value_counts().iter_rows())
    rows = [{"anchor_id": anchor, **vars(each), "members": sizes[each.number]} for each in strata]
    connection.execute(insert(RiskStratumRow), rows)
    table = Base.metadata.tables[MemberStratumRow.__tablename__]
    assigned = members.filter(pl.col("stratum") != NOT_ASSIGNED)
    insert_frame(connection, table, assigned, anchor_id=anchor)
