"""Runs verify under later releases, and on machines that lack a plugin."""

import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

import surveil
from tests.estimation.installing import _forget_plugins, install
from tests.registry import CRISP, Registry

__all__ = ["install"]

GUESS = """
estimator = declare(
    per_table=lambda table, settings: Estimate(150.0, 10.0),
    options={"mood": Option("calm", "How it feels.")},
)
"""


def execute(registry, statement):
    with closing(sqlite3.connect(registry.db)) as connection, connection:
        connection.executescript(statement)


@pytest.fixture
def old():
    """Three runs that release 1.0 stored, of 40 members in three hospitals.

    In run 1 a hospital has no result. Run 2 leads with seven-cell, as of an earlier date than
    its anchor's. Run 3 has the anchor's own file as a stream.
    """
    registry = Registry("old.db")
    execute(registry, Path(__file__).with_name("first-edition.sql").read_text("utf-8"))
    registry.run("db upgrade")
    return registry


def test_runs_of_the_first_release_verify_where_today_would_differ(old):
    assert [each.differences for each in surveil.verify_runs(old.db)] == [(), (), ()]
    assert surveil.get_run(old.db, 1).analysis.headline.estimate is None
    assert old.json("estimate --anchor first --stream lab")["results"][0]["estimate"] > 0
    then = surveil.get_run(old.db, 2).timeline[0]
    assert (then.date, then.result.estimate) == (date(2020, 12, 31), None)
    today = old.json("estimate --stream lab --estimator seven-cell --as-of 2020-12-31")
    assert today["results"][0]["estimate"] > 0
    for number in (1, 2, 3):
        old.run(f"report --run {number} -o again.html")
        old.run(f"runs show {number}")


@pytest.mark.parametrize(
    ("edit", "noticed_by"),
    [
        ("UPDATE records SET positive = 0 WHERE patient_id = 'P34'", [1, 2, 3]),
        ("UPDATE records SET event_date = '2020-01-01' WHERE patient_id = 'P20'", [1, 2, 3]),
        ("UPDATE anchor_results SET positive = 1 WHERE patient_id = 'P36'", [2, 3]),
    ],
)
def test_edit_under_a_run_of_the_first_release_is_noticed(old, edit, noticed_by):
    execute(old, edit)
    assert [each.run for each in surveil.verify_runs(old.db) if not each.verified] == noticed_by


def test_plain_run_is_compared_with_one_of_the_first_release(old):
    old.run("imports undo 5")
    assert surveil.report(old.db, outputs=[]).run.change.run == 3


def uninstall():
    shutil.rmtree("site/acme-0.3.dist-info")
    _forget_plugins()


def test_missing_plugin_is_named_and_the_rest_verified(local, install):
    install(GUESS)
    local.load_table(CRISP)
    local.run("report --option guess.mood=wild -o report.json")
    uninstall()
    said = local.run("runs verify").output
    assert "verified" in said
    assert "not installed here: guess" in said
    execute(local, "DELETE FROM records WHERE patient_id = 'P56'")
    assert "DIFFERS" in local.invoke("runs verify").output


def test_missing_headline_fails_without_suggesting_damage(local, install):
    install(GUESS)
    local.load_table(CRISP)
    local.run("report --estimator guess --estimator rs -o report.json")
    uninstall()
    result = local.invoke("runs verify")
    assert result.exit_code == 1
    assert "could not be checked without guess" in result.stderr
    assert "DIFFERS" not in result.output
    assert "damage" not in result.output


def test_verifying_can_be_cancelled(old):
    def cancel(share):
        raise surveil.CancelledError

    with pytest.raises(surveil.CancelledError):
        surveil.verify_runs(old.db, progress=cancel)
