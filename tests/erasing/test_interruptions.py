"""An erasure that is killed leaves the patient whole, or gone from every table."""

import pytest

from tests.database.dying import die_after
from tests.database.registry import contents
from tests.erasing.patient import ID, assert_sound, erase, found_in, stored_bytes

pytestmark = pytest.mark.slow


def test_erasure_killed_before_its_commit_changes_nothing(traced):
    before = contents(traced.db)
    die_after("INSERT INTO fingerprints", traced.db, "erase", ID, "--yes")
    assert contents(traced.db) == before
    assert erase(traced)["outcome"] == "erased"
    assert found_in(stored_bytes(traced.db)) == []


def test_erasure_killed_after_its_commit_is_noticed_and_finished_by_the_next(traced):
    die_after("erasures.purged", traced.db, "erase", ID, "--yes")
    assert found_in(str(contents(traced.db))) == []
    check = traced.invoke("db check")
    assert (check.exit_code, "same `surveil erase` again" in check.stdout) == (1, True)
    assert erase(traced)["outcome"] == "already-erased"
    assert found_in(stored_bytes(traced.db)) == []
    assert_sound(traced)
