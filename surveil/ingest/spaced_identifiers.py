"""Identifiers that differ from the roster's only in their spaces and dashes.

They are not linked unasked, because 1234-1 may be a tumour of patient 1234, and not patient 12341.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence

import polars as pl
from sqlalchemy import Connection

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.readers.formats.conventions import RosterValues
from surveil.readers.formats.table import LINE
from surveil.readers.problems import LINES_SHOWN
from surveil.readers.values.id_spacing import NO_SPACING, is_spaced_as, respaced, spacing_of
from surveil.store.cohorts import Roster
from surveil.store.records import first_members, members_among

MEMBERS_TRIED = 200
ROWS_TRIED = 2000
PATTERNS_TRIED = 3


class SpacingCheck:
    """Watches a file's identifiers. It looks up only those spaced unlike the roster's."""

    def __init__(
        self, examples: Sequence[str], among: Callable[[Collection[str]], set[str]]
    ) -> None:
        """`examples` are some of the roster's identifiers, and `among` picks those that it has."""
        self._among = among
        patterns = Counter(map(spacing_of, examples)).most_common(PATTERNS_TRIED)
        self._patterns = [pattern for pattern, _ in patterns] or [NO_SPACING]
        self._unlike = pl.DataFrame(schema={"id": pl.String, LINE: pl.Int64})

    @classmethod
    def of_members(cls, connection: Connection, rosters: Sequence[Roster]) -> "SpacingCheck":
        return cls(
            first_members(connection, rosters[0].id, MEMBERS_TRIED),
            lambda ids: {key for r in rosters for key in members_among(connection, r.id, ids)},
        )

    @classmethod
    def of_column(cls, roster: RosterValues, name: str) -> "SpacingCheck":
        """Return the check for records that are linked on another of the roster's columns."""
        found = roster(name)
        values = pl.Series([], dtype=pl.String) if found is None else found["value"]
        values = values.filter(values != "").str.to_uppercase()
        return cls(
            values.head(MEMBERS_TRIED).to_list(),
            lambda ids: set(values.filter(values.is_in(list(ids)))),
        )

    def watch(self, ids: pl.Series, lines: pl.Series) -> None:
        if room := ROWS_TRIED - self._unlike.height:
            differs = ~is_spaced_as(ids, self._patterns[0])
            rows = pl.DataFrame({"id": ids, LINE: lines.cast(pl.Int64)})
            self._unlike = pl.concat([self._unlike, rows.filter(differs).head(room)])

    def problems(self) -> list[Problem]:
        members = self._among(set(self._unlike["id"]))
        unmatched = self._unlike.filter(~pl.col("id").is_in(list(members)))
        for pattern in self._patterns:
            ids = respaced(unmatched["id"], pattern)
            lines = unmatched[LINE].filter(ids.is_in(list(self._among(set(ids))))).sort()
            if len(lines):
                problem = Problem(
                    "spaced-identifiers",
                    f"Some identifiers (first on line {lines[0]}) differ from a member's only in "
                    "their spaces or dashes.",
                    Message(
                        "If they are the same patients, give {id_spacing} {}.",
                        pattern if pattern == NO_SPACING else f'"{pattern}"',
                    ),
                    lines=tuple(lines.head(LINES_SHOWN)),
                    option="id_spacing",
                    choices=(pattern,),
                )
                return [problem]
        return []
