"""Reading the decisions on a review sheet that may have been through a spreadsheet."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from surveil.common.errors import InputError, Problem
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.text import listed
from surveil.matching.sheet_layout import COLUMNS, DECISIONS, check_number
from surveil.model.imports import Import
from surveil.readers.hashed_file import HashedFile
from surveil.readers.problems import LINES_SHOWN, lines_text, refusal
from surveil.readers.small_table import read_small_table
from surveil.readers.values.erased_identifiers import without_zeros
from surveil.readers.values.identifiers import SCIENTIFIC, normalise_id

_log = logging.getLogger("surveil")
_SYNONYMS = {"accepted": "accept", "yes": "accept", "rejected": "reject", "no": "reject"}


class Decision(NamedTuple):
    import_id: int
    row: int
    status: str
    patient_id: str | None


class FilledSheet(NamedTuple):
    name: str
    sha256: str
    rows: Sequence[tuple[int, Mapping[str, str]]]

    def refusal(self, *problems: Problem) -> InputError:
        return refusal(self.name, *problems, outcome="was not reviewed; no decision was stored")


def read_filled_sheet(path: StrPath) -> FilledSheet:
    source = HashedFile(path)
    table = read_small_table(path, is_ours=True)
    source.check_unchanged()
    sheet = FilledSheet(source.name, source.sha256, table.rows)
    if lacking := [column for column in COLUMNS if column not in table.columns]:
        remedy = Message("Use a sheet written by {surveil match export}.")
        raise sheet.refusal(Problem("not-a-review-sheet", f"It lacks {listed(lacking)}.", remedy))
    for note in table.notes:
        _log.warning("%s", note)
    return sheet


class _UnusableError(Exception):
    """What is wrong with one line, and the remedy, in words that quote nothing from it."""


class MemberLookup:
    """Finds a member by a typed identifier, with or without its leading zeros."""

    def __init__(self, patient_ids: Iterable[str]) -> None:
        self._by_digits = defaultdict(list)
        for patient_id in patient_ids:
            self._by_digits[without_zeros(patient_id)].append(patient_id)

    def find(self, typed: str, *, zeros_kept: bool) -> str:
        typed = normalise_id(typed)
        fits = self._by_digits.get(without_zeros(typed), [])
        if typed in fits and (zeros_kept or typed.startswith("0")):
            return typed
        if len(fits) == 1:
            return fits[0]
        if fits or re.match(SCIENTIFIC, typed):
            raise _UnusableError(
                "A spreadsheet has changed patient_id too much to tell whose it is",
                "Export to .xlsx, which keeps identifiers as they are.",
            )
        raise _UnusableError(
            "The patient_id to accept is blank or not on the roster",
            "Correct it, or reject the link.",
        )


def read_decisions(
    lines: Iterable[tuple[int, Mapping[str, str]]],
    imports: Mapping[int, Import],
    lookup_for: Callable[[str], MemberLookup],
) -> tuple[dict[tuple[str, str], list[Decision]], list[Problem]]:
    """Return the decisions by cohort and stream, and every problem with its lines."""
    streams: dict[tuple[str, str], dict[tuple[int, int], Decision]] = defaultdict(dict)
    problems = defaultdict(list)
    for number, line in lines:
        try:
            file, row = _record(line, imports)
            decisions = streams[file.cohort, file.name]
            if line["decision"]:
                decision = _decision(line, file, row, lookup_for(file.cohort))
                if decisions.setdefault((file.id, row), decision) != decision:
                    raise _UnusableError(
                        "A record is decided again, differently", "Keep one line for each record."
                    )
        except _UnusableError as problem:
            problems[problem.args].append(number)
    return {stream: list(found.values()) for stream, found in streams.items()}, [
        Problem(
            "unusable-decisions",
            f"{cause} {lines_text(numbers, len(numbers))}.",
            remedy,
            lines=tuple(numbers[:LINES_SHOWN]),
        )
        for (cause, remedy), numbers in problems.items()
    ]


def edited_without_deciding(
    lines: Iterable[tuple[int, Mapping[str, str]]], links: pl.DataFrame
) -> list[int]:
    """Return the lines whose member was changed but that have no decision."""
    stored = {
        (n, row): who for n, row, who in links.select("import_id", "row", "patient_id").rows()
    }
    edited = []
    for number, line in lines:
        linked = stored.get(record_on(line)) or ""
        typed = normalise_id(line["patient_id"])
        if not line["decision"] and without_zeros(typed) != without_zeros(linked):
            edited.append(number)
    return edited


def record_on(line: Mapping[str, str]) -> tuple[int, int]:
    """The import and row that a line claims to be of."""
    return _whole_number(line["import"]), _whole_number(line["row"])


def _record(line: Mapping[str, str], imports: Mapping[int, Import]) -> tuple[Import, int]:
    number, row, check = (_whole_number(line[name]) for name in ("import", "row", "check"))
    file = imports.get(number)
    if file is None or check != int(check_number(file, row)):
        raise _UnusableError(
            "The import, row and check fit no record in this database",
            "Leave those columns as they were exported, and use the database they came from.",
        )
    return file, row


def _whole_number(text: str) -> int:
    digits = re.fullmatch(r"([0-9]{1,18})(\.0)?", text)
    return int(digits[1]) if digits else -1


def _decision(line: Mapping[str, str], file: Import, row: int, lookup: MemberLookup) -> Decision:
    word = line["decision"].casefold()
    status = DECISIONS.get(_SYNONYMS.get(word, word))
    if status is None:
        raise _UnusableError(
            "The decision is not accept, reject or blank",
            "To name another member, put their identifier in patient_id and accept.",
        )
    if file.state == "withdrawn":
        raise _UnusableError("The record's import has been undone", "Export the sheet again.")
    if status == "unmatched":
        return Decision(file.id, row, status, None)
    zeros_kept = line["check"].startswith("0")
    return Decision(file.id, row, status, lookup.find(line["patient_id"], zeros_kept=zeros_kept))
