"""Rows that a sheet hides. The user must say whether to read or skip them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import counted
from surveil.model.mapping import HIDDEN_ROWS
from surveil.readers.formats.table import LINE, Table
from surveil.readers.problems import LINES_SHOWN, ReadError, lines_text


def apply_hidden_rows(table: Table, choice: str | None) -> tuple[Table, list[Problem]]:
    """Apply the `hidden_rows` option. Return the table, and a problem if a choice is needed."""
    if choice not in (None, *HIDDEN_ROWS):
        raise ReadError(_problem("bad-hidden-rows", f'"{choice}" is not a way with hidden rows.'))
    if not table.hidden:
        return table, []
    where = lines_text(table.hidden)
    if choice is None:
        message = f"The sheet has data that is hidden, by a filter or by hand, {where}."
        return table, [_problem("hidden-rows", message, table.hidden[:LINES_SHOWN])]
    done = "read" if choice == "read" else "left out"
    table.notes["hidden rows"] = f"Data that the sheet hides was {done} {where}."
    if choice == "read":
        return table, []

    def read(keys: Sequence[str]) -> Iterator[pl.DataFrame]:
        return (frame.filter(~pl.col(LINE).is_in(table.hidden)) for frame in table.read(keys))

    if not any(frame.height for frame in read([])):
        message = f"The sheet shows none of its {counted(len(table.hidden), 'row')}."
        raise ReadError.because("all-hidden", message, "Clear its filter, and save it again.")
    return replace(table, read=read), []


def _problem(code: str, message: str, lines: Sequence[int] = ()) -> Problem:
    return Problem(
        code,
        message,
        Message(
            "Give {hidden_rows} read to count those rows too, or {hidden_rows} skip to leave "
            "them out."
        ),
        lines=tuple(lines),
        option="hidden_rows",
        choices=HIDDEN_ROWS,
        otherwise="Show those rows again if they count, or else delete them.",
    )
