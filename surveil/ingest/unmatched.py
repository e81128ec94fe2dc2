"""Listing the records of a stream's import that belong to no member."""

from sqlalchemy import Connection

from surveil.common.errors import SurveilError
from surveil.model.imports import RESULT_WORDS
from surveil.sheets.writing import Cell
from surveil.store.cohorts import find_cohort, find_stream, latest_roster
from surveil.store.imports import get_import
from surveil.store.records import latest_matching, unmatched_records


def unmatched_sheet(connection: Connection, number: int) -> tuple[list[str], list[list[Cell]]]:
    """Return the headers and rows of a sheet of the records with no member on the latest roster."""
    source = get_import(connection, number)
    if source.kind != "stream":
        raise SurveilError.because(
            "not-a-stream",
            f"Import {number} is not a stream's, and only those have unmatched records.",
        )
    cohort = find_cohort(connection, source.cohort)
    matching = latest_matching(connection, [find_stream(connection, cohort, source.name).id])
    roster = latest_roster(connection, cohort)
    records = list(unmatched_records(connection, number, roster, matching))
    names = list(records[0][1]) if records else ["patient_id"]
    return ["line", *names, "result", "event_date"], [
        [line, *map(identity.get, names), RESULT_WORDS[positive], day.isoformat() if day else None]
        for line, identity, positive, day in records
    ]
