"""Sentences that refer to options and commands, so that each face can show them in its own way.

    Message("Give {compare_with} one of: {}.", listed(labels))
    Message("Draw a sample with {surveil anchor draw}.")
    Message("Take it back with {}.", command("imports undo", 7))

A named field is an option, or a command if it starts with `surveil`. An empty field takes the next
value, which is never searched for references, so a user's text stays text.

A message is a `str` in the command line's spelling: "Give --compare-with one of: A, B." A page
reads its `parts` instead, and shows a control's label or a link for each reference.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from string import Formatter
from typing import Any


@dataclass(frozen=True)
class OptionReference:
    name: str
    """As the command line names it, with underscores: `as_of` or `stream`."""

    def __str__(self) -> str:
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class CommandReference:
    name: str
    """Without `surveil`: `imports undo`."""
    arguments: tuple[str | OptionReference, ...] = ()

    @property
    def line(self) -> str:
        """The command as it would be typed."""
        return " ".join(["surveil", self.name, *map(str, self.arguments)])

    def __str__(self) -> str:
        return f"`{self.line}`"


Reference = OptionReference | CommandReference


class Message(str):
    """Text that remembers which of its words are options and commands.

    Adding text to a message, or giving it to another as a value, keeps its references. An
    f-string or `str.join` loses them: use `join_messages`.
    """

    parts: tuple[str | Reference, ...]

    def __new__(cls, template: str = "", /, *values: object) -> "Message":
        parts: list[str | Reference] = []
        remaining = iter(values)
        for text, name, spec, _ in Formatter().parse(template):
            parts.append(text)
            if name and name.startswith("surveil "):
                parts.append(CommandReference(name.removeprefix("surveil ")))
            elif name:
                parts.append(OptionReference(name))
            elif name is not None:
                value = next(remaining)
                parts += parts_of(format(value, spec) if spec else value)
        return _from_parts(parts)

    def __add__(self, other: str) -> "Message":
        return _from_parts([*self.parts, *parts_of(other)])

    def __radd__(self, other: str) -> "Message":
        return _from_parts([*parts_of(other), *self.parts])

    def __reduce__(self) -> tuple[object, ...]:
        # Copying would otherwise read the finished text as a template.
        return _from_parts, (self.parts,)


def option(name: str) -> OptionReference:
    """Refer to an option whose name is in a variable."""
    return OptionReference(name)


def command(name: str, *arguments: object) -> CommandReference:
    """Refer to a command with arguments: `command("streams set", name, option("signal"))`."""
    words = (each if isinstance(each, OptionReference) else str(each) for each in arguments)
    return CommandReference(name, tuple(words))


def parts_of(value: object) -> tuple[str | Reference, ...]:
    """Split a message into text and references. Any other text is one part."""
    if isinstance(value, Message):
        return value.parts
    return (value if isinstance(value, Reference) else str(value),)


def join_messages(separator: str, items: Iterable[object]) -> Message:
    """Like `separator.join(items)`, but keep the references."""
    parts = [part for item in items for part in (separator, *parts_of(item))]
    return _from_parts(parts[1:])


def replace_text(message: str, old: str, new: str) -> Message:
    """Like `message.replace(old, new)`, but keep the references."""
    parts = parts_of(message)
    return _from_parts(part.replace(old, new) if isinstance(part, str) else part for part in parts)


def to_json(value: object) -> list[Any]:
    """Return a message's parts in a form that can be stored: `["Give ", {"option": "by"}]`."""
    return [_part_to_json(part) for part in parts_of(value)]


def from_json(stored: Iterable[Any]) -> Message:
    """Rebuild a message from what `to_json` gave."""
    return _from_parts(map(_part_from_json, stored))


def _part_to_json(part: str | Reference) -> Any:
    if isinstance(part, CommandReference):
        return {"command": part.name, "arguments": [*map(_part_to_json, part.arguments)]}
    return {"option": part.name} if isinstance(part, OptionReference) else part


def _part_from_json(part: Any) -> Any:
    if isinstance(part, str):
        return part
    if "option" in part:
        return OptionReference(part["option"])
    return command(part["command"], *map(_part_from_json, part["arguments"]))


def _from_parts(parts: Iterable[str | Reference]) -> Message:
    kept = tuple(part for part in parts if part != "")
    message = str.__new__(Message, "".join(map(str, kept)))
    message.parts = kept
    return message
