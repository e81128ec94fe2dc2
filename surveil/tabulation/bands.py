"""Checking that bands which a user names can be made from a roster's column."""

from collections.abc import Sequence

from sqlalchemy import Connection

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.common.text import column_name, counted, listed
from surveil.model.bands import Bands, parse_bands
from surveil.store.bands import are_index_years, count_values
from surveil.store.cohorts import Roster
from surveil.store.imports import get_import

LINES_SHOWN = 5


def named_bands(roster: Roster, text: str, option: str) -> Bands | None:
    """Return the bands that a user's text names, or None if it names a column as it is."""
    if column_name(text) in roster.columns:
        return None
    try:
        return parse_bands(text)
    except ValueError:
        raise SurveilError.because(
            "bad-bands",
            f'"{text}" is neither a column of the roster nor bands of one.',
            "After the colon, give rising numbers as in age:50,65, or year as in diagnosed:year.",
            option=option,
        ) from None


def has_values(roster: Roster, name: str) -> bool:
    """Return True if a roster has this column, or the column of these bands."""
    if not (bands := parse_bands(name)):
        return name in roster.columns
    return bands.column in roster.columns or are_index_years(bands, roster)


def check_bands(
    connection: Connection, rosters: Sequence[Roster], bands: Bands, option: str
) -> None:
    """Refuse bands of a column that identifies patients, or that has a value in no band."""
    for roster in rosters:
        if not has_values(roster, bands.name):
            others = [column for column in roster.columns if _may_band(roster, Bands(column))]
            raise SurveilError.because(
                "no-such-roster-column",
                f'The roster (import {roster.id}) has no column "{bands.column}".',
                f"Choose from: {listed(others, 30)}.",
                column=bands.column,
                option=option,
            )
        if not _may_band(roster, bands):
            raise SurveilError.because(
                "identifying-column",
                f'Column "{bands.column}" could identify patients, so it cannot be banded.',
                "Choose a column such as age, or the date of diagnosis.",
                column=bands.column,
                option=option,
            )
        if not are_index_years(bands, roster):
            _refuse_other_values(connection, roster, bands, option)


def _may_band(roster: Roster, bands: Bands) -> bool:
    from surveil.readers.identifying_columns import is_identifying, names_a_number

    if bands.column in roster.groupable or are_index_years(bands, roster):
        return True
    if bands.column == "birth_date":
        return not bands.cuts
    is_death = bands.column == column_name(roster.death_column or "")
    return not (is_death or is_identifying(bands.column) or names_a_number(bands.column))


def _refuse_other_values(connection: Connection, roster: Roster, bands: Bands, option: str) -> None:
    values = count_values(connection, roster, bands)
    if not (odd := [found for text, found in values.items() if bands.label(text) is None]):
        return
    file, lines = get_import(connection, roster.id).file_name, sorted(line for _, line in odd)
    wanted = "a number that falls in one band"
    remedy = "Correct or empty those cells, and ingest the roster again."
    if not bands.cuts:
        wanted = "a date with a four-digit year"
        remedy = f"{remedy} If they are its index dates, say so then: any spelling will do."
    remedy = Message("{} With an anchor, then add {latest_roster}.", remedy)
    if bands.column in roster.groupable and not any(map(bands.label, values)):
        remedy = f"To make a group of each value, name the column alone: {bands.column}."
    raise SurveilError.because(
        "cannot-band",
        f'Column "{bands.column}" of {file} cannot be banded: '
        f"{counted(sum(count for count, _ in odd), 'member has', 'members have')} something other "
        f"than {wanted}, as on {'line' if len(lines) == 1 else 'lines'} "
        f"{listed(lines, LINES_SHOWN)}.",
        remedy,
        file=file,
        lines=tuple(lines[:LINES_SHOWN]),
        column=bands.column,
        option=option,
    )
