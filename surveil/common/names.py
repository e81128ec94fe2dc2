"""The names that users give to cohorts, streams and anchors. Case and spacing do not matter."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from surveil.common.errors import Problem, SurveilError, flag
from surveil.common.text import listed

LONGEST_NAME = 100


class Named(Protocol):
    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=Named)


def folded(text: str) -> str:
    return " ".join(text.split()).casefold()


def new_name(name: str, noun: str) -> str:
    name = " ".join(name.split())
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise SurveilError(
            Problem(
                "bad-name",
                f"The {noun} cannot have that name.",
                f"Give {flag(noun)} a name of 1 to {LONGEST_NAME} printable characters.",
                option=noun,
            )
        )
    return name


def find_named(things: Iterable[N], name: str) -> N | None:
    return next((thing for thing in things if folded(thing.name) == folded(name)), None)


def pick_named(things: Sequence[N], name: str, noun: str, option: str | None = None) -> N:
    """The one of that name, or a refusal that lists the choices."""
    if (thing := find_named(things, name)) is not None:
        return thing
    choices = tuple(thing.name for thing in things)
    remedy = (
        f"Choose from: {listed(choices, 20)}." if things else f"Add it with: surveil ingest {noun}"
    )
    raise SurveilError(
        Problem(
            f"no-such-{noun}",
            f'There is no {noun} called "{name}".',
            remedy,
            option=option or noun,
            choices=choices,
            otherwise=remedy,
        )
    )
