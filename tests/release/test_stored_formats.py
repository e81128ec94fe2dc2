"""What a release stored opens, whole, in this one."""

import sqlite3
from contextlib import closing

import pytest

import surveil
from surveil.store.database.formats import latest_format
from tests.anchors.study import by_ticket
from tests.marks import slow_on_postgres
from tests.release.dump import upgraded

# For each format: its runs, its imports, and those of them that no longer count.
STORED = {
    1: (3, 10, {2: "superseded", 8: "withdrawn"}),
    2: (5, 19, {2: "superseded", 3: "superseded", 8: "withdrawn"}),
    3: (8, 26, {2: "superseded", 3: "superseded", 8: "withdrawn"}),
}


@pytest.fixture(params=range(1, latest_format() + 1))
def number(request):
    return request.param


@pytest.fixture
def old(number):
    return upgraded(number)


@slow_on_postgres
def test_released_database_verifies_renders_and_takes_new_files(number, old, registry):
    runs, imports, inactive = STORED[number]
    old.run("db check")
    old.run("runs verify")
    old.run(f"db copy {registry.db}")
    assert [run["differences"] for run in registry.json("runs verify")["runs"]] == [[]] * runs
    for run in range(1, runs + 1):
        registry.run(f"report --run {run} -o again.html -o again.xlsx")
    states = [file["state"] for file in registry.json("imports list")["imports"]]
    assert states == [inactive.get(n, "active") for n in range(1, imports + 1)]
    assert "registrar" in registry.run("explain 015").stdout
    registry.stream("021,positive,2022-01-01")
    assert registry.json("report -o next.html")["run"] == runs + 1


def test_patient_erased_from_a_released_database_is_still_skipped():
    old = upgraded(2)
    (stored,) = surveil.ingest_stream(old.db, old.file("012,positive, 013,positive,"), stream="lab")
    assert (stored.file.counts.positive, stored.file.counts.skipped) == (1, 1)


def test_released_anchor_keeps_its_order_and_can_be_topped_up():
    old = upgraded(1)
    old.run("anchor extend --anchor second --size 30 -o more.csv")
    charts = surveil.get_review(old.db, anchor="second").charts
    assert [chart.patient_id for chart in charts] == by_ticket([f"{n:03}" for n in range(40)], 2)[
        :30
    ]
    old.run("runs verify")


def test_verifying_a_released_database_notices_an_edited_record(old):
    with closing(sqlite3.connect(old.db)) as connection, connection:
        connection.execute("UPDATE records SET positive = 0 WHERE patient_id = '000'")
    assert old.invoke("runs verify").exit_code == 1
