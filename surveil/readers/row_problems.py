"""Collecting a file's bad rows, so that all its problems are reported together."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from surveil.common.errors import Problem
from surveil.readers.formats.table import FAULT, LINE
from surveil.readers.problems import LINES_SHOWN, RowTally

MOST_VALUES = 20


@dataclass
class _Found:
    problem: Problem
    rows: RowTally = field(default_factory=RowTally)
    values: Counter[str] = field(default_factory=Counter)


class RowProblems:
    """The problems so far. `all` ends each message with "on 14 rows (lines 18, ...)"."""

    def __init__(self, *, skip_bad: bool) -> None:
        self.skip_bad = skip_bad
        self._found: dict[str, _Found] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def refuse_file(
        self, rows: pl.DataFrame, problem: Problem, values: Mapping[str, int] | None = None
    ) -> None:
        """Record a problem on these rows, if any. It refuses the file even with `skip_bad`."""
        if rows.height:
            found = self._found.setdefault(problem.message, _Found(problem))
            found.rows.add(rows[LINE].head(LINES_SHOWN).to_list(), rows.height)
            found.values.update(values)

    def mark_bad(
        self, frame: pl.DataFrame, bad: pl.Series | pl.Expr, problem: Problem
    ) -> pl.DataFrame:
        """Mark rows as bad. They refuse the file unless bad rows are being skipped."""
        if not self.skip_bad:
            self.refuse_file(frame.filter(bad), problem)
        return with_fault(frame, bad, problem.message)

    def all(self) -> list[Problem]:
        return [
            replace(
                found.problem,
                message=found.problem.message + f" {found.rows}.",
                lines=tuple(found.rows.lines),
                values=dict(found.values.most_common(MOST_VALUES)),
            )
            for found in self._found.values()
        ]


def with_fault(frame: pl.DataFrame, bad: pl.Series | pl.Expr, cause: str) -> pl.DataFrame:
    causes = pl.concat_str(FAULT, pl.lit(cause), separator="; ", ignore_nulls=True)
    return frame.with_columns(pl.when(bad).then(causes).otherwise(FAULT).alias(FAULT))
