"""Capture-recapture case counts for registries. docs/python.md lists what is public."""

from importlib import import_module
from typing import TYPE_CHECKING

from surveil.version import VERSION

__version__ = VERSION

# Names load on first use, so that a command pays only for the libraries it needs.
_MODULES = {
    "errors": ["SurveilError"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'surveil' has no attribute {name!r}")
        return getattr(import_module(f"surveil.{_HOMES[name]}"), name)
