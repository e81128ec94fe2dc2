"""Estimators' options: from `NAME.KEY=VALUE` to checked values."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from surveil.common.errors import SurveilError
from surveil.common.messages import Message
from surveil.estimation.contract import Option
from surveil.estimation.discovery import Plugin, broken, find_plugin, list_plugins
from surveil.estimation.guard import ContractError, guarded
from surveil.estimation.result import Options, OptionValue

BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number"}


def parse_options(texts: Sequence[str]) -> Options:
    """Sort `NAME.KEY=VALUE` texts by estimator. The values stay text until they are checked."""
    options: dict[str, dict[str, OptionValue]] = {}
    for text in texts:
        target, equals, value = (part.strip() for part in text.partition("="))
        name, _, key = target.rpartition(".")
        if not (name and key and equals):
            raise _refusal(
                "unreadable-option",
                f'The option "{text}" cannot be read.',
                "Write it as NAME.KEY=VALUE, where NAME is an estimator.",
            )
        if options.setdefault(name, {}).setdefault(key, value) != value:
            raise _refusal(
                "repeated-option",
                f"The option {target} is given two different values.",
                "Keep one.",
            )
    return options


def effective_options(names: Sequence[str], options: Options) -> Options:
    """Return the checked options of the named estimators, or of all, with defaults filled in."""
    for name in options:
        find_plugin(name, option="options")
        if names and name not in names:
            raise SurveilError.because(
                "unused-option",
                f'An option is given for "{name}", which is not being run.',
                Message("Add {estimator} {}, or leave the option out.", name),
                option="estimators",
                choices=(name,),
            )
    values = {
        info.name: option_values(find_plugin(info.name), options.get(info.name, {}))
        for info in list_plugins(names)
        if not info.error
    }
    return {name: declared for name, declared in values.items() if declared}


def option_values(plugin: Plugin, given: Mapping[str, OptionValue]) -> dict[str, OptionValue]:
    """Return one estimator's options, checked, with defaults filled in."""
    declared = plugin.estimator.options
    values = {key: option.default for key, option in declared.items()}
    for key, value in given.items():
        if key not in declared:
            known = f"Its options are: {', '.join(declared)}." if declared else "It has none."
            raise _refusal(
                "no-such-option",
                f'"{plugin.info.name}" has no option "{key}".',
                known,
                choices=tuple(declared),
            )
        try:
            values[key] = _converted(declared[key], value)
            _check(plugin, declared[key], values[key])
        except ValueError as error:
            raise _refusal(
                "bad-option-value",
                f'The option {plugin.info.name}.{key} cannot be "{value}": '
                f"{str(error).rstrip('.')}.",
                f"{key}: {declared[key].help}",
            ) from None
    try:
        _run_check(plugin, plugin.estimator.check_options, dict(values))
    except ValueError as error:
        raise _refusal(
            "conflicting-options",
            f'The options of "{plugin.info.name}" cannot go together: {str(error).rstrip(".")}.',
            "Correct one of them.",
        ) from None
    return values


def options_changed(plugin: Plugin, values: Mapping[str, OptionValue]) -> bool:
    """Return True if `values` is anything but the estimator's full set of defaults."""
    return values != option_values(plugin, {})


def _refusal(code: str, message: str, remedy: str, choices: tuple[str, ...] = ()) -> SurveilError:
    return SurveilError.because(code, message, remedy, option="options", choices=choices)


def _converted(option: Option, given: OptionValue) -> OptionValue:
    kind = next((kind for kind in TYPE_NAMES if isinstance(option.default, kind)), None)
    if kind is None:
        return str(given)
    try:
        value: float = BOOLEANS[str(given).lower()] if kind is bool else kind(str(given))
        if math.isfinite(value):
            return value
    except (KeyError, ValueError, OverflowError):
        pass
    raise ValueError(f"it must be {TYPE_NAMES[kind]}")


def _check(plugin: Plugin, option: Option, value: OptionValue) -> None:
    if option.choices and value not in option.choices:
        raise ValueError(f"it must be one of {', '.join(map(str, option.choices))}")
    _run_check(plugin, option.check, value)


def _run_check(plugin: Plugin, check: Callable[[Any], object] | None, value: object) -> None:
    """Run a plugin's check. A ValueError refuses the value; any other error is a fault."""
    if check is None:
        return
    try:
        with guarded(built_in=plugin.built_in):
            check(value)
    except ContractError as fault:
        if isinstance(fault.__cause__, ValueError):
            raise fault.__cause__ from None
        raise broken(plugin.info, fault) from None
