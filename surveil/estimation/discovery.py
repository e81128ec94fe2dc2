"""Finding the installed estimators, built-in or not, through their entry points."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points

from surveil.common.errors import PluginError
from surveil.common.messages import Message
from surveil.estimation.contract import API_VERSION, Estimator, Option
from surveil.estimation.guard import ContractError, guarded
from surveil.estimation.result import HEADLINE, HEADLINES, OWN_DISTRIBUTION, OptionValue, PluginInfo
from surveil.estimation.revealed import is_count

GROUP = "surveil.estimators"
NAME = r"[A-Za-z0-9][\w.-]*"


@dataclass(frozen=True)
class Plugin:
    """An estimator that loaded."""

    info: PluginInfo
    estimator: Estimator

    @property
    def built_in(self) -> bool:
        return self.info.built_in


def list_plugins(names: Sequence[str] = ()) -> tuple[PluginInfo, ...]:
    """List the installed estimators, including any that failed to load.

    Args:
        names: The estimators to list. By default, all.
    """
    return tuple(_load(name)[0] for name in _installed() if not names or name in names)


def find_plugin(name: str, option: str = "estimators") -> Plugin:
    """Return the estimator of that name, or raise PluginError if it is missing or broken.

    `option` is the argument in which the name was given.
    """
    if name not in _installed():
        close = get_close_matches(name, _installed(), n=1)
        remedy = f'Did you mean "{close[0]}"? ' if close else ""
        if name in HEADLINES:
            remedy = f"It is part of surveil: install {OWN_DISTRIBUTION} again. "
        raise PluginError.because(
            "no-such-estimator",
            f'No estimator called "{name}" is installed.',
            Message("{}{surveil plugins} lists those that are.", remedy),
            option=None if name in HEADLINES else option,
            choices=tuple(_installed()),
        )
    info, estimator = _load(name)
    if estimator is None:
        raise broken(info, info.error)
    return Plugin(info, estimator)


def declared_reveals(name: str, stored: Sequence[PluginInfo]) -> tuple[str, ...] | None:
    """Return the `reveals` that a run `stored` for an estimator, or None if it is unknown.

    Release 1.0 stored none. For a built-in estimator, the installed one's is then used.
    """
    info = next((info for info in stored if info.name == name), None)
    if info and (info.reveals is not None or not info.built_in):
        return info.reveals
    if name in _installed() and _installed()[name][0].built_in:
        return _load(name)[0].reveals
    return None


def broken(info: PluginInfo, cause: object) -> PluginError:
    return PluginError.because(
        "broken-estimator",
        f'The estimator "{info.name}" {cause}.',
        f"It comes from {info.distribution} {info.version}: "
        "update or uninstall that, or tell its author.",
    )


def failure_note(info: PluginInfo, cause: object) -> str:
    return f"This estimator, from {info.distribution} {info.version}, {cause}."


def check_declaration(estimator: object) -> Estimator:
    """Raise a ContractError unless this is an estimator that this version of surveil can run."""
    if not isinstance(estimator, Estimator):
        raise ContractError(f"is a {type(estimator).__name__}, not a surveil.plugin.Estimator")
    if estimator.api_version != API_VERSION:
        raise ContractError(
            f"was written for version {estimator.api_version!r} of the plugin contract, "
            f"and this surveil has version {API_VERSION}"
        )
    functions = (estimator.per_stratum, estimator.per_table, estimator.per_batch)
    if [callable(function) for function in functions if function is not None] != [True]:
        raise ContractError("must give exactly one of per_stratum, per_table and per_batch")
    if not (isinstance(estimator.description, str) and isinstance(estimator.citation, str)):
        raise ContractError("has a description or citation that is not text")
    reveals = estimator.reveals
    if reveals is not None and not (reveals and all(map(is_count, reveals))):
        raise ContractError('must give `reveals` as a list of counts, such as "n6" or "n15 - n1"')
    for key, option in estimator.options.items():
        if not (isinstance(option, Option) and isinstance(option.default, OptionValue)):
            raise ContractError(
                f"declares {key!r} as something other than an Option with a default"
            )
        if not isinstance(option.choices, Sequence):
            raise ContractError(f"gives the choices of {key!r} as something other than a list")
        if not re.fullmatch(r"[\w-]+", key):
            raise ContractError(f"has the option {key!r}: use only letters, digits, _ and -")
    return estimator


@cache
def _load(name: str) -> tuple[PluginInfo, Estimator | None]:
    info, entry = _installed()[name]
    if info.error:
        return info, None
    try:
        with guarded(built_in=info.built_in):
            estimator = check_declaration(entry.load())
    except ContractError as fault:
        return replace(info, error=f"did not load: it {fault}"), None
    options = {key: _option_help(option) for key, option in estimator.options.items()}
    info = replace(
        info,
        description=estimator.description,
        citation=estimator.citation,
        options=options,
        needs_anchor=bool(estimator.needs_anchor),
        reveals=None if estimator.reveals is None else tuple(estimator.reveals),
    )
    return info, estimator


def _option_help(option: Option) -> str:
    choices = f" One of: {', '.join(map(str, option.choices))}." if option.choices else ""
    return f"{option.help}{choices} Default: {option.default!r}."


@cache
def _installed() -> Mapping[str, tuple[PluginInfo, EntryPoint]]:
    """Return the entry points by name, the headline first. No plugin's code is run."""
    rivals = defaultdict(list)
    for entry in entry_points(group=GROUP):
        rivals[entry.name].append((PluginInfo(entry.name, *_origin(entry.dist)), entry))
    entries = [
        (_check_name(info, [other for other, _ in group if other is not info]), entry)
        for group in rivals.values()
        for info, entry in group
    ]
    entries.sort(key=lambda pair: (pair[0].name != HEADLINE, not pair[0].built_in, pair[0].name))
    return {info.name: (info, entry) for info, entry in entries}


def _check_name(info: PluginInfo, rivals: list[PluginInfo]) -> PluginInfo:
    """Mark a plugin as failed if its name is invalid, or is also used by one of `rivals`."""
    if info.built_in:
        return info
    if not re.fullmatch(NAME, info.name):
        return replace(info, error="needs a name made of letters, digits, dots, _ and -")
    owners = sorted(rival.distribution for rival in rivals)
    if info.name in HEADLINES or OWN_DISTRIBUTION in owners:
        # Listed under a name of its own, so that it is never taken for the built-in one.
        error = f"claims a name that is already taken by {OWN_DISTRIBUTION}"
        return replace(info, name=f"{info.name} ({info.distribution})", error=error)
    if owners:
        # Nothing says which came first, and a guess could swap one's numbers for the other's.
        name = info.name if info.distribution <= owners[0] else f"{info.name} ({info.distribution})"
        return replace(info, name=name, error=f"claims a name that is also taken by {owners[0]}")
    return info


@cache
def _origin(distribution: Distribution | None) -> tuple[str, str]:
    metadata = distribution.metadata.json if distribution else {}
    return str(metadata.get("name", "unknown")), str(metadata.get("version", "unknown"))
