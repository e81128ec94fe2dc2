"""Expanding `~`, `%FOLDER%` and `*` in the names of files, which shells on Windows leave to us."""

import glob
import os
import re
from pathlib import Path
from typing import Any

import click


def expand_file_names(command: click.Command) -> None:
    """In each parameter that its help calls a file or a folder, and in no other."""
    for parameter in command.params:
        shown = parameter.metavar or parameter.human_readable_name
        if re.match(r"\[?(FILE|FOLDER|DIR)", shown) and parameter.callback is None:
            parameter.callback = _expanded
    for inner in getattr(command, "commands", {}).values():
        expand_file_names(inner)


def _expanded(ctx: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value is None:
        return None
    # An option may name a file to write, which a pattern must never pick.
    is_input = isinstance(parameter, click.Argument) and parameter.required
    if isinstance(value, tuple):
        return tuple(name for each in value for name in _names(each, patterns=is_input))
    names = _names(str(value), patterns=is_input)
    if len(names) > 1:
        raise click.BadParameter(f"{value} matches {len(names)} files. Name one of them.")
    return Path(names[0]) if isinstance(value, Path) else names[0]


def _names(given: str, *, patterns: bool) -> list[str]:
    # os.path, unlike Path, takes any text and keeps it as typed.
    if os.path.lexists(given):
        return [given]
    name = re.sub(r"%(\w+)%", lambda variable: os.environ.get(variable[1], variable[0]), given)
    name = os.path.expanduser(name)  # noqa: PTH111
    return (sorted(glob.glob(name)) if patterns else []) or [name]  # noqa: PTH207
