import shutil
from importlib import import_module

import pytest

from tests.loglinear.installing import install


@pytest.fixture(scope="session")
def site(pytestconfig, tmp_path_factory):
    """A folder with the plugin installed. It is built from a copy, to keep the checkout clean."""
    folder = tmp_path_factory.mktemp("loglinear")
    litter = shutil.ignore_patterns("build", "*.egg-info")
    shutil.copytree(pytestconfig.rootpath / "plugins/loglinear", folder / "source", ignore=litter)
    install(folder / "source", folder / "site")
    return folder / "site"


@pytest.fixture(scope="session")
def package(site):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        return import_module("surveil_loglinear")


@pytest.fixture(scope="session")
def fitting(package):
    return import_module("surveil_loglinear.fitting")
