"""Reading a roster's file: one row for each member, with their attributes."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from surveil.common.errors import Problem
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.progress import Progress
from surveil.common.text import counted
from surveil.model.mapping import ColumnMapping
from surveil.readers.attributes import choose_attributes, read_attributes
from surveil.readers.formats.conventions import RosterValues
from surveil.readers.formats.layout import TOTAL
from surveil.readers.formats.table import LINE
from surveil.readers.index_dates import EARLIEST, LATEST, IndexDates
from surveil.readers.problems import refusing
from surveil.readers.rows import Rows
from surveil.readers.values.identifier_column import (
    ALL_DIGITS,
    find_identifier,
    padded,
    refuse_blank,
    with_patient_id,
)

CAPTION = r"^(?:\p{L}{3}\D* \D*|(?:PAGE|(?:GRAND |SUB-?)?TOTALS?) .*|N ?= ?\d+|HEADER|TRAILER|EOF)$"


@dataclass(frozen=True, kw_only=True)
class RosterFile:
    members: pl.DataFrame
    """patient_id, spelling (null if the same), line, and with index dates EARLIEST and LATEST."""
    attributes: pl.DataFrame
    """A row for each of those members."""
    groupable: list[str]
    id_widths: list[int]
    """The lengths of the all-digit identifiers that begin with a zero."""
    index_column: str | None
    skipped: int
    used: dict[str, str]
    notes: tuple[str, ...]
    conflicts_with: Callable[[RosterValues], list[Problem]]
    """Why it cannot be a new version of another roster, if it cannot."""


def read_roster(
    path: StrPath, mapping: ColumnMapping, *, progress: Progress | None = None
) -> RosterFile:
    with refusing(path):
        rows = Rows(path, mapping, progress=progress)
        key = find_identifier(rows)
        attributes = choose_attributes(rows, key)
        index = IndexDates.find(rows)
        rows.check_columns()
        parts = [
            rows.sound(refuse_blank(rows, with_patient_id(rows, frame, key), key))
            for frame in rows.batches([key, *attributes.values(), *([index.key] if index else [])])
        ]
        if parts:
            frame = _check_members(rows, pl.concat(parts), key)
            frame = index.settled(index.read(frame)) if index else frame
        rows.finish()
        if rows.conventions.has_repeats:
            frame = _one_per_patient(rows, frame, set(attributes.values()))
        values, groupable = read_attributes(rows, frame, attributes)
    ids, typed = frame["patient_id"], frame[key]
    if mapping.pad_ids is not None:
        typed = ids.zip_with(typed.str.contains(ALL_DIGITS), typed)
    members = frame.select(
        "patient_id",
        pl.when(typed != ids).then(typed).alias("spelling"),
        LINE,
        *([EARLIEST, LATEST] if index else []),
    )

    def conflicts_with(earlier: RosterValues) -> list[Problem]:
        rows.conventions.against_roster(frame, key, earlier)
        return rows.problems.all()

    return RosterFile(
        members=members,
        attributes=values,
        groupable=groupable,
        id_widths=[
            width for width in _digit_widths(ids.filter(ids.str.starts_with("0"))) if width > 1
        ],
        index_column=rows.columns.headers[index.key] if index else None,
        skipped=rows.count - members.height,
        used=rows.used,
        notes=rows.notes,
        conflicts_with=conflicts_with,
    )


def _digit_widths(ids: pl.Series) -> list[int]:
    return sorted(ids.str.len_bytes().filter(ids.str.contains(ALL_DIGITS)).unique())


def _check_members(rows: Rows, frame: pl.DataFrame, key: str) -> pl.DataFrame:
    ids = frame["patient_id"]
    if rows.mapping.pad_ids == 0:
        ids = padded(ids, max(_digit_widths(ids), default=0))
        frame = frame.with_columns(patient_id=ids)
    _refuse_other_text(rows, frame, key)
    # Hashes are much quicker to count than text, and different hashes are different members.
    if ids.hash().n_unique() < len(ids):
        if record := rows.conventions.record:
            repeated = pl.col(record).n_unique().over("patient_id") > 1
        else:
            repeated = pl.col("patient_id").is_duplicated() & (not rows.conventions.has_repeats)
        rows.problems.refuse(
            frame.filter(repeated).sort(pl.col(LINE).min().over("patient_id"), LINE),
            rows.columns.problem(
                key,
                "duplicate-identifiers",
                "has duplicate identifiers",
                Message(
                    "A roster lists each member once. Remove the repeats, or choose rows "
                    "with {where}."
                ),
                option="where",
            ),
        )
    return frame


def _refuse_other_text(rows: Rows, frame: pl.DataFrame, key: str) -> None:
    """A subtotal, or the header of a second file pasted on, would add a member to the cohort."""
    ids, text = frame["patient_id"], pl.col("patient_id")
    wordy = frame.filter(ids.str.contains(r"^[^0-9]*$|[ =]"))
    sentence = text.str.contains(r"\p{L}{3}.* .* ") & (wordy.height < frame.height / 10)
    caption = text.str.contains(CAPTION) & (wordy.height <= frame.height / 2)
    header = text == rows.used["identifier"].upper()
    strays = wordy.filter(sentence | caption | header | text.str.contains(TOTAL))
    rows.problems.refuse(
        strays,
        rows.columns.problem(
            key,
            "not-members",
            "has a heading, a total or a note instead of an identifier",
            "Remove the rows that are not members.",
        ),
    )
    # Where members are numbered from zero, the last one's number is that of the rows above it too.
    above = frame.height - 1
    if above > 1 and ids[-1].lstrip("0") == str(above):
        numbered = ids.str.strip_chars_start("0").is_in(["1", str(above - 1)]).any()
        rows.problems.refuse(
            frame.tail(0 if numbered else 1),
            rows.columns.problem(
                key,
                "not-members",
                "has the count of the rows above it instead of an identifier",
                "Remove the total. If it is a member, move that row up.",
            ),
        )


def _one_per_patient(rows: Rows, frame: pl.DataFrame, keys: set[str]) -> pl.DataFrame:
    """Fold a patient's rows, such as their tumours, into one member."""
    patients = frame.group_by("patient_id", maintain_order=True)
    of_member, kind = rows.conventions.of_member, rows.conventions.row_noun
    members = patients.agg(of_member(pl.all()).first())
    if members.height == frame.height:
        return frame
    rows.table.notes["repeats"] = (
        f"{frame.height:,} {kind} make {counted(members.height, 'member')}, one for each patient."
    )
    for key in sorted(keys, key=int):
        text = pl.col(key).str.to_lowercase()
        varied = patients.agg(of_member(text).n_unique() > 1)
        if count := int(varied[key].sum()):
            rows.table.notes[f"disagree {key}"] = (
                f'The {kind} of {counted(count, "patient")} disagree on "'
                f'{rows.columns.headers[key]}"; the first in the file was kept.'
            )
    return members
