import itertools
import shutil

import pytest

import surveil
from tests.web.visitor import Visitor


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    return tmp_path_factory.mktemp("templates")


@pytest.fixture
def visit(tmp_path, compiled_templates):
    """Start the pages on a database."""
    folders = (tmp_path / f"private-{number}" for number in itertools.count())
    return lambda db, **settings: Visitor(db, next(folders), compiled_templates, **settings)


@pytest.fixture(scope="session")
def _demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    surveil.load_demo(folder / "demo.db", folder / "files")
    surveil.report(folder / "demo.db", outputs=[])
    return folder


@pytest.fixture
def demo_db(_demo, tmp_path):
    """The demo's cohort, with one run."""
    return str(shutil.copy(_demo / "demo.db", tmp_path))


@pytest.fixture
def demo(visit, demo_db):
    return visit(demo_db)


@pytest.fixture
def small(local, visit):
    """The pages on a roster of P1 to P40."""
    rows = [f"P{n},{'North' if n % 2 else 'South'},2019-01-01" for n in range(1, 41)]
    local.roster(rows, "patient_id,hospital,diagnosed", "--cohort study --index-date diagnosed")
    return visit(local.db)
