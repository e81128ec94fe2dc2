from contextlib import chdir

import pytest

from tests.erasing.patient import populate, restore
from tests.registry import Registry


@pytest.fixture(scope="session")
def traced_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("traced")
    with chdir(folder):
        populate(Registry("traced.db"))
    return str(folder / "traced.db")


@pytest.fixture
def traced(db, traced_file):
    """The registry of `populate`, on each kind of database in turn."""
    restore(traced_file, db)
    return Registry(db)


@pytest.fixture
def traced_local(sqlite_db, traced_file):
    restore(traced_file, sqlite_db)
    return Registry(sqlite_db)
