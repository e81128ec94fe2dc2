"""Reading a column of identifiers."""

import polars as pl

from surveil.common.messages import Message
from surveil.readers import limits
from surveil.readers.header_synonyms import identifier_names
from surveil.readers.rows import Rows
from surveil.readers.values.id_spacing import respaced
from surveil.readers.values.identifiers import SCIENTIFIC, placeholders

ALL_DIGITS = "^[0-9]+$"
REMEDY = Message("Name the column of identifiers with {id_column}.")


def find_identifier(rows: Rows) -> str:
    """Return the identifier's column, or "" if `rows.check_columns` will refuse the file."""
    key = rows.columns.require(identifier_names(rows.mapping), REMEDY, "id_column")
    rows.identifier = rows.use("identifier", key)
    return key or ""


def with_patient_id(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    """Add `patient_id`, the key for comparing: empty for a blank or a placeholder."""
    ids, columns = frame[key].str.to_uppercase().fill_null(""), rows.columns
    nobody = placeholders(columns.headers[key])
    # One pass looks for placeholders and rounded numbers together, since most files have neither.
    if ids.str.contains(f"{nobody}|{SCIENTIFIC}").any():
        frame = reject_rounded(rows, frame, key)
        ids = ids.str.replace(nobody, "")
    if (too_long := ids.str.len_bytes() > limits.IDENTIFIER_BYTES).any():
        problem = columns.problem(
            key,
            "long-identifiers",
            "has text too long to be an identifier",
            REMEDY,
            option="id_column",
            choices=columns.choices(),
        )
        frame = rows.problems.mark_bad(frame, too_long, problem)
    ids = respaced(ids, rows.mapping.id_spacing)
    frame = frame.with_columns(patient_id=padded(ids, rows.mapping.pad_ids or 0))
    rows.conventions.note_patients(frame, key)
    return rows.conventions.against_roster(frame, key, rows.roster) if rows.roster else frame


def reject_rounded(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    problem = rows.columns.problem(
        key,
        "rounded-identifiers",
        "has identifiers that were stored as numbers and rounded, as in 9.91E+15,",
        "Their last digits are lost, and padding cannot restore them. "
        "Export the file again with that column as text.",
    )
    return rows.problems.mark_bad(frame, pl.col(key).str.contains(f"(?i){SCIENTIFIC}"), problem)


def padded(ids: pl.Series, width: int) -> pl.Series:
    return ids.str.zfill(width).zip_with(ids.str.contains(ALL_DIGITS), ids) if width else ids


def refuse_blank(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    """Mark rows with no identifier as bad. Rosters and anchors need one on every row."""
    blank = frame["patient_id"] == ""
    if not blank.any():
        return frame
    problem = rows.columns.problem(
        key,
        "blank-identifiers",
        "is blank, or a placeholder such as UNK or 999999999,",
        "Give each of these rows its member's identifier, or remove it.",
    )
    return rows.problems.mark_bad(frame, blank, problem)
