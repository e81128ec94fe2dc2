"""Turning a form into the API's arguments, and filling it in again."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from flask import request, url_for
from werkzeug.datastructures import MultiDict

import surveil
from surveil.web.controls import CONTROLS, control_named
from surveil.web.desk import desk, shown_job

LARGEST_WHOLE = 2**63 - 1


def _whole(text: str) -> int:
    number = int(re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", text))
    if abs(number) > LARGEST_WHOLE:
        raise ValueError
    return number


def _number(text: str) -> float:
    number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not math.isfinite(number):
        raise ValueError
    return number


_PARSERS: dict[str, tuple[Callable[[str], object], str]] = {
    "whole": (_whole, "a whole number"),
    "number": (_number, "a number, with a point for decimals"),
    "date": (date.fromisoformat, "a date, such as 2022-05-01"),
}


def read(
    *names: str, required: tuple[str, ...] = (), fields: "MultiDict[str, str] | None" = None
) -> dict[str, Any]:
    """The posted values of these controls. Those left blank are left out, for the API's default."""
    found, problems = {}, []
    for name in (*required, *names):
        label, kind = CONTROLS[name].label, CONTROLS[name].kind
        try:
            value = _value(name, request.form if fields is None else fields)
        except ValueError:
            message = f"“{label}” must be {_PARSERS[kind][1]}."
            problems.append(surveil.Problem("bad-value", message, option=name))
            continue
        if value is not None:
            found[name] = value
        elif name in required:
            problems.append(surveil.Problem("no-value", f"“{label}” is needed.", option=name))
    if problems:
        raise surveil.SurveilError(*problems)
    return found


def _value(name: str, form: "MultiDict[str, str]") -> object:
    kind, text = CONTROLS[name].kind, form.get(name, "")
    if kind == "choices":
        return tuple(filter(None, form.getlist(name))) or None
    if kind == "pairs":
        pairs: dict[str, tuple[str, ...]] = {}
        for key, value in zip(form.getlist(name), form.getlist(f"{name}_is"), strict=False):
            if key and value.strip():
                pairs[key] = (*pairs.get(key, ()), value.strip())
            elif name == "where" and (key or value.strip()):
                message = "A condition needs both a column and a value."
                raise surveil.SurveilError(surveil.Problem("half-given", message, option=name))
        return pairs or None
    if not text.strip():
        return None
    if kind == "lines":
        return tuple(filter(None, map(str.strip, text.splitlines())))
    if kind in _PARSERS:
        return _PARSERS[kind][0](text.strip())
    return True if kind == "switch" else text if kind == "choice" else text.strip()


def as_fields(values: Mapping[str, Any]) -> "MultiDict[str, str]":
    """What a form would post for these arguments."""
    fields: MultiDict[str, str] = MultiDict()
    for name, value in values.items():
        if value is None or value is False:
            continue
        if isinstance(value, Mapping):
            fields.setlist(name, list(value))
            fields.setlist(f"{name}_is", list(map(_in_one_box, value.values())))
        elif isinstance(value, tuple | list):
            are_lines = name in CONTROLS and CONTROLS[name].kind == "lines"
            fields.setlist(name, ["\n".join(value)] if are_lines else list(value))
        else:
            fields[name] = str(value)
    return fields


def _in_one_box(value: str | tuple[str, ...]) -> str:
    return value if isinstance(value, str) else ",".join(value)


def configured(command: str) -> dict[str, Any]:
    """What surveil.toml sets for a command, such as `anchor draw`, as a form's first values."""
    found: Mapping[str, Any] = desk().defaults
    for word in command.split():
        found = found.get(word, {})
    values = {name: value for name, value in found.items() if value != "False"}
    if "where" in values:
        values["where"] = dict(text.partition("=")[::2] for text in values["where"])
    if "show" in values:
        values["show"] = ",".join(values["show"]).split(",")
    return values


@dataclass(frozen=True)
class Form:
    """A form as a template draws it."""

    action: str
    address: str
    fields: "MultiDict[str, str]"
    problems: tuple[surveil.Problem, ...] = ()

    def id(self, name: str) -> str:
        return f"{self.action.replace('.', '-')}-{name}"

    def at_fault(self, *names: str) -> bool:
        return any(control_named(problem.option or "") in names for problem in self.problems)

    def needs_showing(self, *names: str) -> bool:
        """Whether a fold that holds these controls should start open."""
        return self.at_fault(*names) or any(any(self.fields.getlist(name)) for name in names)

    def pairs(self, name: str) -> list[tuple[str, str]]:
        pairs = zip(self.fields.getlist(name), self.fields.getlist(f"{name}_is"), strict=False)
        return [(key, value) for key, value in pairs if key or value]


def form(
    action: str,
    first: Mapping[str, Any] | None = None,
    *,
    keep: bool | tuple[str, ...] = False,
    **places: Any,
) -> Form:
    """With what was typed if that was refused, or else with its `first` values.

    With `keep`, what was typed stays after success too. It may name the actions to keep it from.
    """
    job, address = shown_job(), url_for(action, **places)
    kept = keep if isinstance(keep, tuple) else (action,) * keep
    if job and (job.action in kept or (job.action == action and job.problems)):
        return Form(action, address, job.form, job.problems)
    return Form(action, address, as_fields(first or {}))
