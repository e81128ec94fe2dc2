"""Real ingests, in processes of their own, with things going wrong around them."""

import os
import random
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from surveil import get_run
from tests.database.registry import contents, is_postgres, sql, stream_file, surveil
from tests.marks import slow_on_postgres

RECORDS = 20_000
INGEST = ["ingest", "stream", "claims.csv", "--stream", "claims"]
WATCHED = str(Path(__file__).with_name("watched.py"))

on_postgres = pytest.mark.parametrize("db", ["postgres"], indirect=True)
on_sqlite = pytest.mark.parametrize("db", ["sqlite"], indirect=True)
posix_only = pytest.mark.skipif(os.name == "nt", reason="Needs POSIX signals and limits.")


@pytest.fixture(autouse=True)
def _claims(_own_folder):
    stream_file("claims.csv", RECORDS)


@pytest.fixture
def start():
    with ExitStack() as stack:

        def start(db, arguments=INGEST, until=None, **options):
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            command = [sys.executable, WATCHED, "--db", db, *arguments]
            process = stack.enter_context(subprocess.Popen(command, text=True, **pipes, **options))
            stack.callback(process.kill)
            if until:
                assert f"{until}\n" in process.stdout, process.stderr.read()
            return process

        yield start


def finish(process, status):
    _, errors = process.communicate(timeout=120)
    assert process.returncode == status, errors
    assert "Traceback" not in errors
    assert "PAT" not in errors
    return errors


def claims_stored(db):
    surveil(db, "db", "check")
    return sql(db, "SELECT count(*) FROM records WHERE import_id > 4")[0][0]


def assert_nothing_stored_and_next_try_works(db, before):
    assert contents(db) == before
    surveil(db, *INGEST)
    assert claims_stored(db) == RECORDS


@slow_on_postgres
def test_ingest_killed_with_its_rows_written_leaves_none(registry, registry_file, start):
    process = start(registry, until="uncommitted")
    if not is_postgres(registry):
        assert Path(registry).stat().st_size > Path(registry_file).stat().st_size
    process.kill()
    process.wait()
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@pytest.mark.slow
def test_ingest_killed_at_random_moments_leaves_all_or_none(registry, start):
    moments = random.Random(8)
    for longest in (0.03, 0.1, 0.3):
        process = start(registry, until="writing")
        process.stdin.close()
        time.sleep(moments.uniform(0, longest))
        process.kill()
        process.wait()
        if claims_stored(registry):
            assert claims_stored(registry) == RECORDS
            break
    surveil(registry, *INGEST)
    assert claims_stored(registry) == RECORDS


@posix_only
@slow_on_postgres
def test_ingest_interrupted_with_ctrl_c_leaves_none(registry, registry_file, start):
    process = start(registry, until="writing")
    process.send_signal(signal.SIGINT)
    process.wait(120)
    finish(process, status=1)
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@posix_only
@on_sqlite
def test_ingest_out_of_disk_on_sqlite_leaves_none(registry, registry_file, start):
    import resource

    room = Path(registry).stat().st_size + 100_000
    process = start(
        registry, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    assert "disk has room" in finish(process, status=1)
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@on_postgres
def test_ingest_out_of_disk_on_postgres_leaves_none(registry, registry_file):
    # The server's disk is shared with other tests, so a trigger raises its error halfway.
    sql(
        registry,
        "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql "
        "AS 'BEGIN RAISE disk_full USING DETAIL = NEW::text; END'",
        "CREATE TRIGGER no_room BEFORE INSERT ON records FOR EACH ROW "
        f"WHEN (NEW.row = {RECORDS // 2}) EXECUTE FUNCTION no_room()",
    )
    errors = surveil(registry, *INGEST, status=1).stderr
    assert "out of disk space" in errors
    assert "PAT" not in errors
    sql(registry, "DROP TRIGGER no_room ON records")
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@contextmanager
def failing_network(port, allowance):
    """Yield a port that relays one connection, and drops it after so many bytes were sent."""

    def relay(source, target, left):
        with suppress(OSError):
            while left > 0 and (data := source.recv(4096)):
                target.sendall(data)
                left -= len(data)
            source.shutdown(socket.SHUT_RDWR)
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with (
            listener.accept()[0] as client,
            socket.create_connection(("127.0.0.1", port)) as server,
        ):
            answers = pool.submit(relay, server, client, sys.maxsize)
            relay(client, server, allowance)
            answers.result()

    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as pool:
        listener.settimeout(60)
        pool.submit(serve)
        yield listener.getsockname()[1]


@on_postgres
def test_ingest_cut_off_from_postgres_leaves_none(registry, registry_file, postgres):
    with failing_network(postgres.port, allowance=200_000) as port:
        errors = surveil(registry.replace(f":{postgres.port}/", f":{port}/"), *INGEST, status=1)
    assert "stopped answering" in errors.stderr
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@on_postgres
def test_ingest_ended_by_the_server_leaves_none(registry, registry_file, start):
    process = start(registry, until="uncommitted")
    sql(
        registry,
        "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
        "WHERE datname = current_database() AND application_name = 'surveil'",
    )
    assert "stopped answering" in finish(process, status=1)
    assert_nothing_stored_and_next_try_works(registry, contents(registry_file))


@pytest.mark.parametrize(("stream", "imports"), [("claims", 1), ("billing", 2)])
@slow_on_postgres
def test_two_ingests_at_once_both_land_unless_they_are_the_same(registry, start, stream, imports):
    first = start(registry, until="uncommitted")
    second = start(registry, [*INGEST[:-1], stream])
    assert "Waiting for another command" in second.stderr.readline()
    finish(first, status=0)
    finish(second, status=0)
    assert claims_stored(registry) == imports * RECORDS


@slow_on_postgres
def test_report_during_an_ingest_sees_all_of_it_or_none(registry, start):
    ingest = start(registry, until="uncommitted")
    report = start(registry, ["report", "-o", "during.json"])
    assert "Waiting for another command" in report.stderr.readline()
    finish(ingest, status=0)
    finish(report, status=0)
    surveil(registry, "runs", "verify")
    run = get_run(registry, 2)
    saw_it = "claims" in [source.name for source in run.imports]
    # The claims flag every member, and leave none in n37.
    assert (run.analysis.linkage.table.cells.n37 == 0) == saw_it
