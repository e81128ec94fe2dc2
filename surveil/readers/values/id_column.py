"""Reading a column of identifiers."""

import polars as pl

from surveil.readers import limits
from surveil.readers.names import identifier_names
from surveil.readers.rows import Rows
from surveil.readers.values.identifiers import PLACEHOLDER, SCIENTIFIC

ALL_DIGITS = "^[0-9]+$"


def find_identifier(rows: Rows) -> str:
    """The identifier's column. If there is none, `rows.check_columns` refuses the file."""
    remedy = "Name the column of identifiers with --id-column."
    return (
        rows.use("identifier", rows.columns.require(identifier_names(rows.mapping), remedy)) or ""
    )


def with_patient_id(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    """Add `patient_id`, the key for comparing: empty for a blank or a placeholder."""
    ids = frame[key].str.to_uppercase().fill_null("")
    # One pass finds both kinds of oddity, and in most files it finds nothing.
    if ids.str.contains(f"{PLACEHOLDER}|{SCIENTIFIC}").any():
        frame = reject_rounded(rows, frame, key)
        ids = ids.str.replace(PLACEHOLDER, "")
    if (too_long := ids.str.len_bytes() > limits.IDENTIFIER_BYTES).any():
        frame = rows.reject(
            frame,
            too_long,
            f"{rows.columns.label(key)} has text too long to be an identifier",
            "Name the column of identifiers with --id-column.",
        )
    return frame.with_columns(patient_id=padded(ids, rows.mapping.pad_ids or 0))


def reject_rounded(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    return rows.reject(
        frame,
        pl.col(key).str.contains(f"(?i){SCIENTIFIC}"),
        f"{rows.columns.label(key)} has identifiers that a spreadsheet rounded, as in 9.91E+15,",
        "Their last digits are lost, and --pad-ids cannot restore them. "
        "Export the file again with that column as text.",
    )


def padded(ids: pl.Series, width: int) -> pl.Series:
    return ids.str.zfill(width).zip_with(ids.str.contains(ALL_DIGITS), ids) if width else ids


def refuse_blank(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    """For rosters and anchors, in which every row must be somebody."""
    blank = frame["patient_id"] == ""
    if not blank.any():
        return frame
    return rows.reject(
        frame,
        blank,
        f"{rows.columns.label(key)} is blank, or a placeholder such as UNK or 999999999,",
        "Give each of these rows its member's identifier, or remove it.",
    )
