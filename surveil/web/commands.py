"""The command that would do what a form does."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import surveil
from surveil.common.messages import option
from surveil.common.options import split_values
from surveil.web.context import server_state
from surveil.web.options import find_option

SHELL = "PowerShell" if os.name == "nt" else "a terminal"


def command(words: str, /, *arguments: object, **options: Any) -> str:
    """Spell a command from the API's arguments. The database is named without its password."""
    parts = ["surveil", "--db", surveil.without_password(server_state().db), *words.split()]
    named = [str(argument) for argument in arguments]
    flags = [part for name, value in options.items() for part in _option(name, value)]
    # Only after "--" is an argument that starts with a dash not taken for an option.
    parts += [*flags, "--", *named] if any(a.startswith("-") for a in named) else [*named, *flags]
    return " ".join(map(for_powershell if os.name == "nt" else shlex.quote, parts))


def _option(name: str, value: Any) -> Iterator[str]:
    spec = find_option(name)
    flag = "-o" if name == "output" else str(spec.reference if spec else option(name))
    if value is True:
        yield flag
    elif value is False and spec and spec.off_flag:
        yield str(option(spec.off_flag))
    elif isinstance(value, Mapping):
        for key, values in value.items():
            for each in [values] if isinstance(values, str) else values:
                yield from (flag, f"{key}={each}")
    elif isinstance(value, tuple | list):
        for each in value:
            if spec and spec.split is split_values:
                # A bare comma would split the word, and a space makes no difference to it.
                each = ", ".join(split_values(each))
            yield from (flag, each)
    elif value is not None and value is not False:
        yield from (flag, str(value))


def for_powershell(text: str) -> str:
    if re.fullmatch(r"--?[a-z][a-z-]*|[A-Za-z][\w./\\:=-]*|[1-9][0-9]*", text, re.ASCII):
        return text
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
