"""Giving links to a person to review, and taking their decisions back."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path

import polars as pl
from sqlalchemy import Connection

from surveil.errors import Problem, SurveilError
from surveil.files import StrPath
from surveil.imports import Import
from surveil.mapping import DEMOGRAPHICS
from surveil.matching.decisions import (
    COLUMNS,
    DECISIONS,
    Roll,
    edited_without_deciding,
    read_decisions,
)
from surveil.matching.sheet import lay_out
from surveil.matching.upkeep import active_imports, by_key, carry_decisions, matchable_imports
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import lines_text, refusal
from surveil.readers.small_table import read_small_table
from surveil.sheets.replacing import earlier_sheet
from surveil.sheets.writing import check_sheet_path, write_sheet
from surveil.store.catalog import find_cohort, find_stream
from surveil.store.connection import reading, writing
from surveil.store.imports import list_imports
from surveil.store.links import RECORD, read_links, read_members, read_records, store_links
from surveil.text import listed

_STATUSES = ("accepted", "review", "unmatched")
_REFUSED = "was not reviewed; no decision was stored"
_DECISION = {**RECORD, "status": pl.String, "patient_id": pl.String}
_log = logging.getLogger("surveil")


@dataclass(frozen=True, kw_only=True)
class ReviewSheet:
    """A sheet that `export_matches` wrote."""

    file: Path
    records: int
    review: int
    """Of those records, the ones awaiting review."""


@dataclass(frozen=True, kw_only=True)
class Review:
    """What `review_matches` found on a sheet."""

    accepted: int
    rejected: int
    changed: int
    """The decisions that had not been stored before."""
    awaiting_review: int
    """Records of the sheet's streams that still await review."""


def export_matches(
    db: StrPath,
    *,
    stream: str,
    output: StrPath,
    cohort: str | None = None,
    status: str | None = None,
) -> ReviewSheet:
    """Write a stream's records beside their members: all of them, or those of one status."""
    check_sheet_path(output)
    if status not in (None, *_STATUSES):
        raise SurveilError(f"The status must be one of {listed(_STATUSES)}.")
    with reading(db) as connection:
        _check_replaceable(connection, output)
        its_cohort = find_cohort(connection, cohort)
        files = matchable_imports(connection, find_stream(connection, its_cohort, stream))
        imports = {file.id: file for file in files}
        # Whoever chooses between two holders of one key needs to see who they are.
        shown = list(dict.fromkeys(chain(*by_key(files), DEMOGRAPHICS)))
        records = read_records(connection, imports, shown)
        records = records.join(read_links(connection, imports), on=list(RECORD), how="left")
        members = read_members(connection, its_cohort, shown)
    sheet = lay_out(records, members, imports)
    if status:
        sheet = sheet.filter(status=status)
    write_sheet(output, sheet.columns, sheet.iter_rows(), choices={"decision": list(DECISIONS)})
    return ReviewSheet(
        file=Path(output), records=sheet.height, review=sheet.filter(status="review").height
    )


def review_matches(db: StrPath, file: StrPath) -> Review:
    """Store all the decisions on an exported sheet or, if any line has a problem, none."""
    source = HashedFile(file)
    sheet = read_small_table(file, is_ours=True)
    source.check_unchanged()
    if lacking := [column for column in COLUMNS if column not in sheet.columns]:
        problem = Problem(
            "not-a-review-sheet",
            f"It lacks {listed(lacking)}.",
            "Use a sheet written by: surveil match export",
        )
        raise refusal(file, problem, outcome=_REFUSED)
    for note in sheet.notes:
        _log.warning("%s", note)

    with writing(db) as connection:
        imports = _matchable(connection)
        found, problems = read_decisions(sheet.rows, imports, _rolls(connection))
        if problems:
            raise refusal(file, *problems, outcome=_REFUSED)
        if edited := edited_without_deciding(sheet.rows, read_links(connection, imports)):
            _log.warning(
                "patient_id is not the stored link's %s, but with no decision nothing changes.",
                lines_text(edited, len(edited)),
            )
        details = {"file_name": source.name, "sha256": source.sha256}
        changed = awaiting = 0
        for (cohort, name), decisions in found.items():
            stream = find_stream(connection, find_cohort(connection, cohort), name)
            links = pl.DataFrame(decisions, _DECISION, orient="row")
            changed += store_links(connection, stream, "review", links, details)
            carry_decisions(connection, stream)
            active = [i.id for i in active_imports(connection, stream)]
            awaiting += read_links(connection, active).filter(status="review").height

    statuses = [decision.status for decisions in found.values() for decision in decisions]
    return Review(
        accepted=statuses.count("accepted"),
        rejected=statuses.count("unmatched"),
        changed=changed,
        awaiting_review=awaiting,
    )


def _matchable(connection: Connection) -> dict[int, Import]:
    return {file.id: file for file in list_imports(connection) if not file.mapping.has_id}


def _rolls(connection: Connection) -> Callable[[str], Roll]:
    @cache
    def roll(cohort: str) -> Roll:
        return Roll(read_members(connection, find_cohort(connection, cohort), ())["patient_id"])

    return roll


def _check_replaceable(connection: Connection, path: StrPath) -> None:
    """An export may replace an earlier one, unless that holds work which was never stored."""
    sheet = earlier_sheet(path, lambda old: {*COLUMNS} <= {*old.columns})
    if sheet is None:
        return
    imports = _matchable(connection)
    decided = [(line, row) for line, row in sheet.rows if row["decision"]]
    found, problems = read_decisions(decided, imports, _rolls(connection))
    stored = read_links(connection, imports, "review").select(list(_DECISION)).rows()
    if problems or {*chain(*found.values())} - {*stored}:
        raise SurveilError(
            f"{path} holds decisions that are not stored, and was left as it is.\n"
            "  Store them with `surveil match review`, or choose another name."
        )
