"""Telling a caller how far a long call has come, and letting them stop it."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the share done, from 0 to 1. Whatever it raises ends the call, with nothing stored."""


def between(progress: Progress | None, start: float = 0, end: float = 1) -> Progress:
    """Return a progress function for one step, which runs from `start` to `end` of the whole."""

    def step(share: float) -> None:
        if progress is not None:
            progress(start + share * (end - start))

    return step
