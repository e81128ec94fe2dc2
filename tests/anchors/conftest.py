import pytest

from tests.anchors.study import HEADER, MEMBERS


@pytest.fixture
def study(registry):
    registry.roster(MEMBERS, HEADER)
    return registry


@pytest.fixture
def local_study(local):
    local.roster(MEMBERS, HEADER)
    return local
