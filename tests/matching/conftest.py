import pytest

from tests.matching.registry import Registry


@pytest.fixture
def registry(sqlite_db):
    return Registry(sqlite_db)


@pytest.fixture
def either_registry(db):
    return Registry(db)
