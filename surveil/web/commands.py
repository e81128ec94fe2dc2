"""The command that would do what a form does."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import surveil
from surveil.web.controls import SPELT
from surveil.web.desk import desk

SHELL = "PowerShell" if os.name == "nt" else "a terminal"
_PARTED_BY_COMMAS = ("positive", "negative", "unknown")


def command(words: str, /, *arguments: object, **options: Any) -> str:
    """`options` have the API's names. The database is named without its password."""
    parts = ["surveil", "--db", surveil.without_password(desk().db), *words.split()]
    named = [str(argument) for argument in arguments]
    flags = [part for name, value in options.items() for part in _option(name, value)]
    # Only after "--" is an argument that starts with a dash not taken for an option.
    parts += [*flags, "--", *named] if any(a.startswith("-") for a in named) else [*named, *flags]
    return " ".join(map(for_powershell if os.name == "nt" else shlex.quote, parts))


def _option(name: str, value: Any) -> Iterator[str]:
    flag = "-o" if name == "output" else "--" + SPELT.get(name, name).replace("_", "-")
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        for key, values in value.items():
            for each in [values] if isinstance(values, str) else values:
                yield from (flag, f"{key}={each}")
    elif isinstance(value, tuple | list):
        for each in value:
            # There a bare comma parts two words, while spacing makes no difference to a word.
            yield from (flag, re.sub(",(?! )", ", ", each) if name in _PARTED_BY_COMMAS else each)
    elif value is not None and value is not False:
        yield from (flag, str(value))


def for_powershell(text: str) -> str:
    if re.fullmatch(r"--?[a-z][a-z-]*|[A-Za-z][\w./\\:=-]*|[1-9][0-9]*", text, re.ASCII):
        return text
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", text) + "'"
