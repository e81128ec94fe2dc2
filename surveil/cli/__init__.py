"""The command line: parse, call the Python API, print."""

from surveil.cli.root import main

__all__ = ["main"]
