"""Keeping only the rows that the `where` option asks for."""

from collections.abc import Mapping, Sequence

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message, join_messages
from surveil.common.options import excludes
from surveil.common.text import counted
from surveil.model.mapping import value_key
from surveil.readers.columns import Columns


class Where:
    def __init__(self, columns: Columns, conditions: Mapping[str, Sequence[str]]) -> None:
        self._columns = columns
        remedy = Message("Check {where}.")
        self._conditions = [
            (key, values, excludes(name))
            for name, values in conditions.items()
            if "*" not in values
            and (key := columns.require([name.removesuffix("!")], remedy, "where"))
        ]
        self.keys = [key for key, _, _ in self._conditions]
        self._found: set[tuple[str, str]] = set()
        self.left_out = 0

    @property
    def _terms(self) -> list[str]:
        """The conditions as COLUMN=VALUES, since the user may have forgotten a remembered one."""
        headers = self._columns.headers
        return [
            f"{headers[key]}{'!=' if leaves_out else '='}{','.join(values)}"
            for key, values, leaves_out in self._conditions
        ]

    def keeps_nothing(self) -> Problem:
        return Problem(
            "filter-keeps-nothing",
            f"The filter {' and '.join(self._terms)} keeps none of its "
            f"{counted(self.left_out, 'row')}.",
            Message(
                "Check the values. A stream remembers a filter until {where} COLUMN=* ends it."
            ),
            option="where",
        )

    def apply(self, frame: pl.DataFrame) -> pl.DataFrame:
        tests = []
        for key, values, leaves_out in self._conditions:
            texts = frame[key].fill_null("")
            distinct = {text: value_key(text) for text in texts.unique().to_list()}
            wanted = []
            for value in values:
                if matching := _matching(distinct, value_key(value)):
                    self._found.add((key, value))
                    wanted += matching
            tests.append(~texts.is_in(wanted) if leaves_out else texts.is_in(wanted))
        kept = frame.filter(*tests) if tests else frame
        self.left_out += frame.height - kept.height
        return kept

    def notes(self) -> dict[str, str]:
        """Return notes on the rows left out, and on values that never occurred (perhaps typos)."""
        notes: dict[str, str] = {}
        for key, values, _ in self._conditions:
            for value in values:
                if (key, value) not in self._found:
                    note = Message('{} never has "{}" ({where}).', self._columns.label(key), value)
                    notes[f"where {key} {value}"] = note
        if self.left_out:
            options = join_messages(" ", (Message("{where} {}", term) for term in self._terms))
            notes["where"] = options + f" left out {counted(self.left_out, 'row')}."
        return notes


def _matching(keys: Mapping[str, str], wanted: str) -> list[str]:
    if wanted.endswith("*"):
        return [text for text, key in keys.items() if key.startswith(wanted[:-1])]
    return [text for text, key in keys.items() if key == wanted]
