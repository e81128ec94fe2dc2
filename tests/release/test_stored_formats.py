"""What a release stored opens, whole, in this one."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import surveil
from surveil.store.formats import latest_format
from tests.anchors.study import by_ticket
from tests.registry import Registry


@pytest.fixture(params=range(1, latest_format() + 1))
def old(request):
    dump = Path(__file__).with_name(f"format-{request.param:04}.sql")
    with closing(sqlite3.connect("old.db")) as connection:
        connection.executescript(dump.read_text("utf-8"))
    registry = Registry("old.db")
    registry.run("db upgrade")
    return registry


def test_released_database_verifies_renders_and_takes_new_files(old, registry):
    old.run("db check")
    old.run(f"db copy {registry.db}")
    for each in (old, registry):
        assert [run["differences"] for run in each.json("runs verify")["runs"]] == [[], [], []]
        for number in (1, 2, 3):
            each.run(f"report --run {number} -o again.html -o again.xlsx")
        states = [file["state"] for file in each.json("imports list")["imports"]]
        assert states == ["active", "superseded", *["active"] * 5, "withdrawn", "active", "active"]
        assert "registrar" in each.run("explain 015").stdout
        each.stream("021,positive,2022-01-01")
        assert each.json("report -o next.html")["run"] == 4


def test_released_anchor_keeps_its_order_and_can_be_topped_up(old):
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
