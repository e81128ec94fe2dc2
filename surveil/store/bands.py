"""Reading the values that bands are made from.

A column with many values is stored with each member, and one with few in the members' profiles.
The database returns the values as text, since only `Bands.label` knows how they may be written.
"""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Integer, String, cast, extract, func, select

from surveil.common.text import column_name
from surveil.model.bands import Bands
from surveil.store.cohorts import Roster
from surveil.store.members import attribute_columns
from surveil.store.schema import MemberRow, ProfileRow


def are_index_years(bands: Bands, roster: Roster) -> bool:
    """Return True for the years of a roster's index dates, which were read when it was ingested."""
    return not bands.cuts and bands.column == column_name(roster.index_column or "")


def own_value(bands: Bands, member: Any, *, index_years: bool) -> ColumnElement[str]:
    """Select a member's value, or null if it is in their profile. A stand-in keeps its band."""
    year = [cast(cast(extract("year", member.index_earliest), Integer), String)]
    kept, written = (member.attributes[key].as_string() for key in (bands.name, bands.column))
    return func.coalesce(*(year if index_years else ()), kept, written)


def count_values(
    connection: Connection, roster: Roster, bands: Bands
) -> dict[str, tuple[int, int]]:
    """Return each value that a roster has for these bands, with its members and its first line."""
    own = own_value(bands, MemberRow, index_years=are_index_years(bands, roster))
    members = select(func.coalesce(own, *attribute_columns([bands.column])), MemberRow.line)
    value, line = members.join(ProfileRow).where(MemberRow.roster_id == roster.id).subquery().c
    rows = connection.execute(select(value, func.count(), func.min(line)).group_by(value))
    return {text: (count, first) for text, count, first in rows}
