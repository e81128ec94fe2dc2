"""Reading counts by capture history from a file, for an overlap with no database."""

from collections.abc import Sequence
from pathlib import Path

from surveil.common.errors import InputError, Problem, SurveilError
from surveil.common.files import StrPath
from surveil.common.messages import Message
from surveil.common.names import folded
from surveil.estimation.table import MOST_MEMBERS, CaptureTable, Cells, History, Stratum
from surveil.readers.count_files import bad_count, refuse_rows, warn_of_unused, whole_number
from surveil.readers.problems import lines_text
from surveil.readers.small_table import SmallTable, read_small_table

COUNT_COLUMNS = ("count", "counts", "freq", "frequency")
WORDS = {"true": 1, "yes": 1, "y": 1, "false": 0, "no": 0, "n": 0}
# What published tables put for the cases that are on no list.
UNKNOWN = ("", "0", "?", "na", "n/a", ".", "-")
LAYOUT = "Give it a column of 0 and 1 for each list, a column count, and a row for each history."

Flags = tuple[bool, ...]


def read_histories(path: StrPath, cohort_size: int | None = None) -> CaptureTable:
    """Read a file that has a 0/1 column for each list, and a column `count`."""
    sheet = read_small_table(path)
    count = next((name for name in COUNT_COLUMNS if name in sheet.columns), None)
    lists = [name for name in sheet.columns if name != count]
    if count is None or len(lists) < 2 or not sheet.rows:
        lack = "fewer than two lists" if sheet.rows else "no rows"
        if count is None:
            lack = "no column count"
        message = f"{path} is not a table of histories: it has {lack}."
        raise InputError.because("not-histories", message, LAYOUT, file=Path(path).name)
    cases = _cases(path, sheet, lists, count)
    warn_of_unused(path, sheet, sheet.columns)
    recorded = sum(cases.values())
    size = MOST_MEMBERS if cohort_size is None else cohort_size
    if recorded > MOST_MEMBERS:
        message = f"The counts of {path} add up to more than {MOST_MEMBERS:,}."
        raise InputError.because("bad-count", message, "Correct them.", file=Path(path).name)
    if not recorded <= size <= MOST_MEMBERS:
        raise SurveilError.because(
            "impossible-cohort-size",
            f"The cohort cannot have {size:,} members: the lists hold {recorded:,} cases.",
            Message("Give {cohort_size} the number of all its members, cases or not."),
            option="cohort_size",
        )
    cases[(False,) * len(lists)] = size - recorded
    histories = (History(flags, "unsampled", n) for flags, n in sorted(cases.items()) if n)
    stratum = Stratum(Cells(0, 0, recorded, 0, size - recorded), histories=tuple(histories))
    names = tuple(sheet.headers[name] for name in lists)
    return CaptureTable((stratum,), names, size_known=cohort_size is not None)


def _cases(path: StrPath, sheet: SmallTable, lists: Sequence[str], count: str) -> dict[Flags, int]:
    cases: dict[Flags, int] = {}
    first_lines: dict[Flags, int] = {}
    refuse_rows(path, _columns_that_are_not_lists(sheet, lists))
    problems = []
    for line, row in sheet.rows:
        flags = tuple(bool(_on_list(row[name])) for name in lists)
        first = first_lines.setdefault(flags, line)
        if first != line:
            message = f"Lines {first} and {line} are the same history."
            remedy = "Keep one row for it, with all its cases."
            problems.append(Problem("repeated-history", message, remedy, lines=(first, line)))
        elif any(flags):
            try:
                cases[flags] = whole_number(count, row[count])
            except ValueError as error:
                problems.append(bad_count(line, error))
        elif folded(row[count]) not in UNKNOWN:
            problems.append(
                Problem(
                    "history-on-no-list",
                    f"Line {line} counts people who are on no list.",
                    Message("Delete it. If they are the rest of the cohort, give {cohort_size}."),
                    lines=(line,),
                )
            )
    refuse_rows(path, problems)
    return cases


def _on_list(text: str) -> bool | None:
    """Read a cell as yes or no. Return None if it is neither."""
    try:
        number = WORDS[folded(text)] if folded(text) in WORDS else float(text.replace(",", "."))
    except ValueError:
        return None
    return bool(number) if number in (0, 1) else None


def _columns_that_are_not_lists(sheet: SmallTable, lists: Sequence[str]) -> list[Problem]:
    """Find columns with more than 0 and 1. No value is quoted, in case the file lists patients."""
    lines = {
        name: [line for line, row in sheet.rows if _on_list(row[name]) is None] for name in lists
    }
    return [
        Problem(
            "not-a-list",
            f'Column "{sheet.headers[name]}" has something other than 0 or 1 '
            f"{lines_text(wrong[:5], len(wrong))}.",
            "Put 1 for on the list and 0 for not. Delete any other column, and any row of totals.",
            lines=tuple(wrong[:5]),
            column=sheet.headers[name],
        )
        for name, wrong in lines.items()
        if wrong
    ]
