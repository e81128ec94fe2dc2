"""Identifiers that differ from the roster's only in their zeros."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.common.errors import Problem, flag
from surveil.common.text import counted, listed
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import refusal
from surveil.readers.sample import Sample
from surveil.store.cohorts import Roster
from surveil.store.records import UnmatchedRecords, Zeros

# Each message says what must be done to the identifiers before they match.
_PROBLEMS: dict[Zeros, Problem] = {
    "lost": Problem(
        "lost-zeros",
        "leading zeros are restored",
        f"A spreadsheet has probably dropped them. Restore them with {flag('pad_ids')}.",
        option="pad_ids",
    ),
    "extra": Problem(
        "extra-zeros",
        "leading zeros are removed",
        f"The roster has probably lost its own. Ingest it again with {flag('pad_ids')} WIDTH.",
    ),
    "decimal": Problem(
        "decimal-identifiers",
        'a final ".0" is removed',
        "They were written as decimal numbers. Export that column again as text.",
    ),
}


def with_roster_width(
    source: HashedFile | Sample, mapping: ColumnMapping, roster: Roster
) -> ColumnMapping:
    """Where identifiers are to be padded and no width is given, take that of the roster's."""
    if mapping.pad_ids != 0:
        return mapping
    if len(roster.id_widths) != 1:
        found = f"widths {listed(roster.id_widths)}" if roster.id_widths else "no leading zeros"
        raise refusal(
            source.path,
            Problem(
                "no-padding-width",
                f"Padding cannot take a width from the roster, whose identifiers have {found}.",
                f"Give the width, as in {flag('pad_ids')} 8, or leave the option out.",
                option="pad_ids",
                choices=tuple(map(str, roster.id_widths)),
            ),
        )
    return replace(mapping, pad_ids=roster.id_widths[0])


def zero_problems(unmatched: Sequence[UnmatchedRecords]) -> list[Problem]:
    """Identifiers that would match the roster but for some zeros."""
    problems = []
    for zeros, problem in _PROBLEMS.items():
        if found := [group for group in unmatched if group.zeros == zeros]:
            rows = counted(sum(group.count for group in found), "row")
            line = min(group.first_line for group in found)
            message = (
                f"The identifiers on {rows} (first on line {line}) match the roster only once "
                f"{problem.message}."
            )
            problems.append(replace(problem, message=message, lines=(line,)))
    return problems
