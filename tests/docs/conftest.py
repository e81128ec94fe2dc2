import os
import shutil
from contextlib import chdir

import pytest
from click.testing import CliRunner

from surveil.cli import main


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    with chdir(folder):
        result = CliRunner().invoke(main, ["demo"])
    assert result.exit_code == 0, result.output
    return folder / "surveil-demo"


@pytest.fixture
def _in_demo(demo_folder):
    os.chdir(shutil.copytree(demo_folder, "copy"))
