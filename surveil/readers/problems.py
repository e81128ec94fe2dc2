"""Errors in reading a file, and turning them into the refusal that the user sees."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from surveil.common.errors import InputError, Problem, SurveilError, is_panic
from surveil.common.files import StrPath
from surveil.common.text import counted, listed

LINES_SHOWN = 3


class ReadError(SurveilError):
    """Reading cannot go on. `refusing` adds the file's name, for the user."""


def refusal(path: StrPath, *problems: Problem, outcome: str = "") -> InputError:
    """Return the error for a refused file, with the file's name on each problem."""
    name = Path(path).name
    return InputError(
        f"{name} {outcome or 'was not ingested; nothing was stored'}.",
        *(replace(each, file=name) for each in problems),
    )


def lines_text(lines: Sequence[int], total: int | None = None) -> str:
    """Return `on 14 rows (lines 18, 40, 77, ...)`. Give `total` if some lines are left out."""
    total = total or len(lines)
    more = ", ..." if total > len(lines[:LINES_SHOWN]) else ""
    shown = listed(lines[:LINES_SHOWN]) + more
    return f"on {counted(total, 'row')} ({'line' if total == 1 else 'lines'} {shown})"


@dataclass
class RowTally:
    """A count of rows, and the first few of their line numbers."""

    total: int = 0
    lines: list[int] = field(default_factory=list)

    def add(self, lines: Sequence[int], total: int) -> None:
        self.total += total
        self.lines = sorted([*self.lines, *lines])[:LINES_SHOWN]

    def __str__(self) -> str:
        return lines_text(self.lines, self.total)


@contextmanager
def refusing(path: StrPath, outcome: str = "", *, has_options: bool = True) -> Iterator[None]:
    """Turn a failure to read into the error that the user sees.

    Pass `has_options=False` if the command has no reading options, so that no remedy names one.
    """
    try:
        yield
    except ReadError as error:
        problems = [each if has_options else each.without_option() for each in error.problems]
        raise refusal(path, *problems, outcome=outcome) from None
    except OSError as error:
        problem = Problem(
            "cannot-open",
            f"{path} cannot be opened: {error.strerror or error}.",
            "Check its name and folder, and that no other program has it open.",
        )
        raise refusal(path, problem, outcome=outcome) from None
    except BaseException as error:
        if not is_panic(error):
            raise
        raise refusal(path, *damaged("file").problems, outcome=outcome) from None


@contextmanager
def failing_as_damaged(what: str) -> Iterator[None]:
    """Report any exception or panic from a library that reads a file as a damaged file."""
    try:
        yield
    except (SurveilError, MemoryError):
        raise
    except BaseException as error:
        if isinstance(error, Exception) or is_panic(error):
            raise damaged(what) from None
        raise


def damaged(what: str) -> ReadError:
    return damaged_at(f"The {what} is damaged, cut short or protected by a password.")


def damaged_at(message: str, *lines: int) -> ReadError:
    """Return the error for a damaged file, with a message that says more than `damaged` does."""
    return ReadError.because("damaged-file", message, "Export or copy it again.", lines=lines)
