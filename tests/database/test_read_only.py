import os
import secrets
import shutil
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path

import pytest

from tests.database.registry import sql, stream_file, surveil

READING = [["link"], ["estimate"], ["status"], ["runs", "verify"], ["db", "check"]]


def answers(db):
    return [surveil(db, *command, "--format", "csv").stdout for command in READING]


@pytest.mark.parametrize("db", ["postgres"], indirect=True)
def test_read_only_role_can_link_and_estimate_but_not_ingest(registry):
    role = f"reader_{secrets.token_hex(4)}"
    sql(
        registry,
        f"CREATE ROLE {role} LOGIN PASSWORD 'hush'",
        f"REVOKE TEMPORARY ON DATABASE {registry.rpartition('/')[2]} FROM PUBLIC",
        f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}",
    )
    url = f"postgresql://{role}:hush@{registry.partition('@')[2]}"
    assert answers(url) == answers(registry)
    surveil(url, "db", "backup")
    refusal = surveil(url, "ingest", "stream", stream_file("a.csv", 5), "--stream", "a", status=1)
    assert "privilege" in refusal.stderr


@contextmanager
def unprivileged():
    """Root may write to any file, whatever its permissions."""
    if os.name == "nt" or os.geteuid():
        yield
        return
    os.seteuid(65534)
    try:
        yield
    finally:
        os.seteuid(0)


def test_read_only_file_can_be_linked_and_estimated(registry_file):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        file = shutil.copy(registry_file, folder)
        expected = answers(file)
        Path(file).chmod(0o444)
        Path(folder).chmod(0o555)
        with unprivileged():
            assert answers(file) == expected
