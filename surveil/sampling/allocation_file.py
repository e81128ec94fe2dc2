"""Reading the sample size of each stratum from a file, such as `plan` writes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from surveil.common.errors import InputError, Problem
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.model.mapping import value_key
from surveil.readers.problems import refusal
from surveil.readers.small_table import SmallTable, read_small_table
from surveil.sampling.allocation import FEWEST
from surveil.store.members import Place

PROBLEMS_SHOWN = 20


@dataclass(frozen=True)
class AllocationFile:
    path: StrPath
    table: SmallTable

    @classmethod
    def read(cls, path: StrPath | None) -> "AllocationFile | None":
        return cls(path, read_small_table(path)) if path else None

    def sizes(
        self,
        columns: Sequence[str],
        members: Mapping[Place, int],
        drawn: Mapping[Place, int],
    ) -> dict[Place, int]:
        """Return each stratum's size, checked against its `members` and those already `drawn`."""
        if missing := [name for name in (*columns, "size") if name not in self.table.columns]:
            cause, remedy = f"It has no column {listed(missing)}.", "It needs the strata's columns"
            raise self._refusal(
                Problem("missing-column", cause, f"{remedy} and size.", column=missing[0])
            )
        strata = {tuple(map(value_key, place)): place for place in members}
        sizes: dict[Place, int] = {}
        problems = []
        for line, row in self.table.rows:
            place = strata.get(tuple(value_key(row[column]) for column in columns))
            if place is None:
                cause = f"Line {line}: the roster has no such stratum, or nobody in it had joined."
                problems.append(
                    Problem("no-such-stratum", cause, "Correct or remove it.", lines=(line,))
                )
            elif place in sizes:
                cause = f"Line {line}: the stratum is listed twice."
                problems.append(
                    Problem("repeated-stratum", cause, "Keep one row for it.", lines=(line,))
                )
            else:
                size = row["size"].removesuffix(".0")
                sizes[place] = int(size) if size.isdecimal() else 0
                fewest, most = drawn.get(place, min(FEWEST, members[place])), members[place]
                if not fewest <= sizes[place] <= most:
                    cause = f"Line {line}: that size cannot be drawn."
                    remedy = f"Give a whole size from {fewest:,} to {most:,}."
                    problems.append(
                        Problem("bad-stratum-size", cause, remedy, lines=(line,), column="size")
                    )
        if unlisted := [" / ".join(place) for place in members if place not in sizes]:
            remedy = f"Add a row for: {listed(unlisted, 10)}."
            problems.append(Problem("unsampled-stratum", "Every stratum must be sampled.", remedy))
        if problems:
            raise self._refusal(*problems[:PROBLEMS_SHOWN])
        return sizes

    def check_total(self, total: int, asked: int | None) -> None:
        if asked not in (None, total):
            cause, remedy = (
                f"Its sizes add up to {total:,}.",
                Message("Leave out {size} {}.", asked),
            )
            raise self._refusal(Problem("sizes-disagree", cause, remedy, option="size"))

    def _refusal(self, *problems: Problem) -> InputError:
        return refusal(self.path, *problems, outcome="cannot be used; nothing was drawn")
