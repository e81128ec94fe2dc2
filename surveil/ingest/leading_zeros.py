"""Identifiers that differ from the roster's only in their zeros."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.common.text import counted, listed
from surveil.model.mapping import ColumnMapping
from surveil.readers.hashed_file import HashedFile
from surveil.readers.preview_sample import Sample
from surveil.readers.problems import refusal
from surveil.store.cohorts import Roster, id_widths
from surveil.store.records import UnmatchedRecords, Zeros

# Each message says what must be done to the identifiers before they match.
_PROBLEMS: dict[Zeros, Problem] = {
    "lost": Problem(
        "lost-zeros",
        "leading zeros are restored",
        Message("A spreadsheet has probably dropped them. Restore them with {pad_ids}."),
        option="pad_ids",
    ),
    "extra": Problem(
        "extra-zeros",
        "leading zeros are removed",
        Message("The roster has probably lost its own. Ingest it again with {pad_ids} WIDTH."),
    ),
    "decimal": Problem(
        "decimal-identifiers",
        'a final ".0" is removed',
        "They were written as decimal numbers. Export that column again as text.",
    ),
}


def with_roster_width(
    source: HashedFile | Sample, mapping: ColumnMapping, *rosters: Roster
) -> ColumnMapping:
    """Return the mapping with the roster's width filled in, if padding is asked for without one."""
    if mapping.pad_ids != 0:
        return mapping
    widths = id_widths(rosters)
    if len(widths) != 1:
        found = f"widths {listed(widths)}" if widths else "no leading zeros"
        problem = Problem(
            "no-padding-width",
            f"Padding cannot take a width from the roster, whose identifiers have {found}.",
            Message("Give the width, as in {pad_ids} 8, or leave the option out."),
            option="pad_ids",
            choices=tuple(map(str, widths)),
        )
        raise refusal(source.path, problem)
    return replace(mapping, pad_ids=widths[0])


def zero_problems(unmatched: Sequence[UnmatchedRecords]) -> list[Problem]:
    """Report the identifiers that differ from a member's only in their zeros."""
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
