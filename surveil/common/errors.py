"""Refusals that a user can put right: as data for a page, and as prose for a terminal."""

import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from surveil.common.messages import Message, join_messages, replace_text
from surveil.version import VERSION


def is_panic(error: BaseException) -> bool:
    """Return True for a panic in a Rust library, which is no Exception and cannot be imported."""
    return type(error).__name__ == "PanicException"


def describe_fault(error: BaseException) -> str:
    """Say where an unexpected error happened, but not its text, which could quote a patient.

    Args:
        error: What was raised, other than a `SurveilError`.
    """
    # Modules and not files, whose folders could hold a user's name.
    places = [
        f"    {frame.f_globals.get('__name__')}:{line} in {frame.f_code.co_name}"
        for frame, line in traceback.walk_tb(error.__traceback__)
    ][-8:]
    return "\n".join(
        [
            f"surveil {VERSION} stopped on a fault of its own ({type(error).__name__}).",
            "  Nothing was half-stored. Please report these lines, which name no patient:",
            *places,
        ]
    )


@dataclass(frozen=True)
class Problem:
    """One reason for a refusal. It names no patient."""

    code: str
    """A name for the kind of problem. It stays the same in every release."""
    message: str
    """What is wrong."""
    remedy: str = ""
    """What to do about it."""
    file: str | None = None
    lines: tuple[int, ...] = ()
    """The first few lines at fault."""
    column: str | None = None
    option: str | None = None
    """The option that settles it, by its Python name."""
    choices: tuple[str, ...] = ()
    """The values that the option may take here."""
    values: Mapping[str, int] = field(default_factory=dict)
    """The values found that are at fault, and on how many rows."""
    otherwise: str = ""
    """The remedy for a caller who does not have the option."""

    @property
    def text(self) -> Message:
        """The message and the remedy, a line each."""
        return join_messages("\n", filter(None, (self.message, self.remedy)))

    def __str__(self) -> str:
        return str(self.text)

    def without_option(self) -> "Problem":
        """Return the problem as it should be told to a caller who does not have the option."""
        return (
            replace(self, remedy=self.otherwise, option=None, choices=()) if self.option else self
        )


class SurveilError(Exception):
    """A refusal. Its text says where, what, and what to do; `problems` holds the same as data.

    Args:
        reasons: Its problems, after any line of text that introduces them.
    """

    problems: tuple[Problem, ...]
    message: Message
    """The whole text, with its references to options and commands."""

    def __init__(self, *reasons: Problem | str) -> None:
        self.message = join_messages("\n", map(_indented, range(len(reasons)), reasons))
        super().__init__(self.message)
        problems = tuple(reason for reason in reasons if isinstance(reason, Problem))
        self.problems = problems or (Problem("refused", self.message),)

    @classmethod
    def because(cls, code: str, message: str, remedy: str = "", **details: Any) -> Self:
        """Make a refusal with one problem. The arguments are those of `Problem`."""
        return cls(Problem(code, message, remedy, **details))


def _indented(place: int, reason: Problem | str) -> str:
    """Indent every line of a refusal but the first."""
    if place == 0 and not isinstance(reason, Problem):
        return reason
    text = replace_text(reason.text if isinstance(reason, Problem) else reason, "\n", "\n  ")
    return "  " + text if place else text


class InputError(SurveilError):
    """A file cannot be read as it stands."""


class StoreError(SurveilError):
    """The database cannot be reached, opened or written."""


class PluginError(SurveilError):
    """An estimator that was asked for is missing or broken."""


class MissingDependencyError(SurveilError):
    """An optional feature needs software that is not installed."""


class CancelledError(SurveilError):
    """Raise this from a `progress` function to stop the call, with nothing stored."""

    def __init__(self, *reasons: Problem | str) -> None:
        super().__init__(
            *reasons or [Problem("cancelled", "It was cancelled; nothing was stored.")]
        )
