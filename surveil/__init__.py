"""Capture-recapture case counts for registries. docs/python.md describes the public names."""

import lazy_loader

from surveil.version import VERSION

__version__ = VERSION

# The names in __init__.pyi load on first use, so a command pays only for the libraries it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
