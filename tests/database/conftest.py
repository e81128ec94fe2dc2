import shutil
from contextlib import chdir

import pytest

from surveil.store.database.connection import writing
from surveil.store.database.copies import copy_rows
from tests.database.registry import is_postgres, populate


@pytest.fixture
def blank(db):
    """A database with surveil's tables and no rows."""
    with writing(db, create=True):
        return db


@pytest.fixture(scope="session")
def registry_file(tmp_path_factory):
    """A populated SQLite file that no test may change."""
    folder = tmp_path_factory.mktemp("registry")
    with chdir(folder):
        populate("registry.db")
    return str(folder / "registry.db")


@pytest.fixture
def registry(db, registry_file):
    """A populated database of each kind."""
    (copy_rows if is_postgres(db) else shutil.copy)(registry_file, db)
    return db
