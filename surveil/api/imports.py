"""Looking at imports, and undoing one."""

from dataclasses import dataclass

from sqlalchemy import Connection

from surveil.errors import SurveilError
from surveil.files import StrPath
from surveil.imports import RESULT_WORDS, Import
from surveil.sheets.writing import write_sheet
from surveil.store import imports
from surveil.store.anchors import list_anchors, withdraw_anchor
from surveil.store.catalog import Cohort, find_cohort, find_stream, latest_roster
from surveil.store.connection import reading, writing
from surveil.store.records import latest_matching, unmatched_records
from surveil.text import listed


@dataclass(frozen=True)
class Undone:
    file: Import
    restored: tuple[Import, ...]
    """Those that it had superseded, which count again."""


def list_imports(db: StrPath, *, cohort: str | None = None) -> tuple[Import, ...]:
    """Every import, or one cohort's, oldest first."""
    with reading(db) as connection:
        chosen = find_cohort(connection, cohort) if cohort else None
        return tuple(imports.list_imports(connection, chosen))


def get_import(db: StrPath, number: int) -> Import:
    """One import, whatever its state."""
    with reading(db) as connection:
        return imports.get_import(connection, number)


def write_unmatched(db: StrPath, number: int, path: StrPath) -> int:
    """Write a stream import's records that have no member on the latest roster; return how many."""
    from surveil.sheets.replacing import check_replaceable

    check_replaceable(path)
    with reading(db) as connection:
        source = imports.get_import(connection, number)
        if source.kind != "stream":
            raise SurveilError(
                f"Import {number} is not a stream's, and only those have unmatched records."
            )
        cohort = find_cohort(connection, source.cohort)
        matching = latest_matching(connection, [find_stream(connection, cohort, source.name).id])
        roster = latest_roster(connection, cohort)
        records = list(unmatched_records(connection, number, roster.id, matching))
    names = list(records[0][1]) if records else ["patient_id"]
    rows = (
        [line, *map(identity.get, names), RESULT_WORDS[positive], day.isoformat() if day else None]
        for line, identity, positive, day in records
    )
    write_sheet(path, ["line", *names, "result", "event_date"], rows)
    return len(records)


def undo_import(db: StrPath, number: int) -> Undone:
    """Stop an import from counting. Its rows stay, for the runs that used them."""
    from surveil.matching.roster_changes import changing_roster
    from surveil.matching.upkeep import relink_keys

    with writing(db) as connection:
        source = imports.get_import(connection, number)
        if source.state == "withdrawn":
            raise SurveilError(f"Import {number} has already been undone.")
        cohort = find_cohort(connection, source.cohort)
        _release_anchors(connection, cohort, number)
        superseded = {i.id for i in imports.list_imports(connection) if i.state == "superseded"}
        if source.kind == "roster":
            with changing_roster(connection, cohort):
                imports.withdraw(connection, number)
        else:
            imports.withdraw(connection, number)
            relink_keys(connection, cohort)
        after = imports.list_imports(connection, cohort)
        restored = tuple(i for i in after if i.id in superseded and i.state == "active")
        return Undone(imports.get_import(connection, number), restored)


def _release_anchors(connection: Connection, cohort: Cohort, number: int) -> None:
    anchors = list_anchors(connection, cohort)
    if tied := [anchor.name for anchor in anchors if anchor.roster == number]:
        raise SurveilError(
            f"Import {number} cannot be undone: it is the roster of anchor {listed(tied)}.\n"
            "  Ingest a corrected roster as a new version, or first `surveil anchor withdraw`."
        )
    for anchor in anchors:
        # Nothing is left of it, and a mistaken date or strata must be free to be given again.
        if anchor.seed is None and anchor.imports == (number,):
            withdraw_anchor(connection, anchor)
