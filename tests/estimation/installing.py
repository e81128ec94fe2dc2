"""Installing a plugin as pip would: a module beside its distribution's metadata."""

import importlib
import sys
import textwrap

import pytest

from surveil.estimation import discovery

HEADER = """\
import math, os, sys
import numpy as np
from surveil.plugin import *

def declare(**fields):
    return Estimator(**{"api_version": 1, "description": "For a test", **fields})

"""


def _forget_plugins():
    importlib.invalidate_caches()
    discovery._installed.cache_clear()
    discovery._load.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that installs `source`, which defines `estimator`, here and for subprocesses."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site))

    def install(source, name="guess", distribution="acme"):
        (site / f"{distribution}.py").write_text(HEADER + textwrap.dedent(source), "utf-8")
        metadata = site / f"{distribution}-0.3.dist-info"
        metadata.mkdir()
        (metadata / "METADATA").write_text(f"Name: {distribution}\nVersion: 0.3\n", "utf-8")
        entry = f"[surveil.estimators]\n{name} = {distribution}:estimator\n"
        (metadata / "entry_points.txt").write_text(entry, "utf-8")
        _forget_plugins()

    yield install
    for module in site.glob("*.py"):
        sys.modules.pop(module.stem, None)
    _forget_plugins()
