import json
from pathlib import Path

import pytest

from tests.database.registry import is_postgres, sql, surveil
from tests.marks import slow_on_postgres

on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)


def problems(db, status=1):
    output = surveil(db, "db", "check", "--format", "json", status=status).stdout
    return json.loads(output)["problems"]


def test_sound_database_has_no_problems(registry):
    sql(registry, "CREATE INDEX by_an_administrator ON records (event_date)")
    assert problems(registry, status=0) == []


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        ("DELETE FROM records WHERE import_id = 3 AND line = 2", "3 has 19 rows instead of 20"),
        ("DELETE FROM anchor_results", "4 has 0 rows instead of 50"),
        ("UPDATE rosters SET size = 201", "size is stored as 201"),
        ("UPDATE profiles SET members = members + 1", "groups have the wrong sizes"),
        ("UPDATE imports SET mapping = '[]' WHERE id = 2", "Import 2 cannot be read"),
        ("UPDATE runs SET document = '{}'", "Run 1 cannot be read"),
        ("UPDATE run_imports SET run_id = 9 WHERE import_id = 1", "1 row whose row in runs"),
        ("DROP TABLE run_imports", "run_imports is missing"),
        ("DROP INDEX uq_anchors_name", "uq_anchors_name"),
        ("ALTER TABLE members DROP COLUMN spelling", "members.spelling"),
    ],
)
@slow_on_postgres
def test_damage_is_found(registry, damage, problem):
    without_foreign_keys = ["SET session_replication_role = replica"] * is_postgres(registry)
    sql(registry, *without_foreign_keys, damage)
    (found,) = problems(registry)
    assert problem in found


@on_sqlite
@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda file: file[: len(file) // 2], id="cut short"),
        pytest.param(lambda file: file.replace(b"PAT0050", b"PAT9999"), id="bytes changed"),
        pytest.param(lambda file: file[:8192] + bytes(4096) + file[12288:], id="page lost"),
    ],
)
def test_damaged_file_is_found_and_not_backed_up(registry, damage):
    Path(registry).write_bytes(damage(Path(registry).read_bytes()))
    for command in ("check", "backup"):
        output = surveil(registry, "db", command, status=1).output
        assert "is damaged" in output
        assert "PAT" not in output
    assert list(Path().iterdir()) == [Path("registry.db")]


@on_sqlite
def test_file_that_was_switched_to_wal_is_found(registry):
    sql(registry, "PRAGMA journal_mode = WAL")
    assert "network share" in problems(registry)[0]
