"""A run keeps its numbers for ever, and can be checked against its imports."""

import json
from datetime import date
from pathlib import Path

import pytest
from sqlalchemy import text

import surveil
from surveil.store.database.connection import writing
from tests.registry import CRISP


@pytest.fixture
def study(registry):
    registry.load_table(CRISP)
    return registry


def execute(registry, statement, **values):
    with writing(registry.db) as connection:
        result = connection.execute(text(statement), values)
        return result.scalar() if result.returns_rows else None


def test_old_run_renders_and_verifies_the_same_after_ingests_and_undos(study):
    study.run("report --by hospital -o first.html -o first.json")
    study.stream("P200,positive,2020-01-01", options="--replace")
    study.run("imports undo 2")
    study.run("anchor withdraw --anchor review")
    study.roster("X Y")
    study.run("report --run 1 -o again.html -o again.json")
    for suffix in ("html", "json"):
        assert Path(f"again.{suffix}").read_bytes() == Path(f"first.{suffix}").read_bytes()
    assert study.json("runs verify")["runs"] == [{"run": 1, "verified": True, "differences": []}]
    assert study.json("runs show 1")["results"][0]["estimate"] == pytest.approx(161.5266, abs=1e-4)
    assert [run["id"] for run in study.json("runs list")["runs"]] == [1]


def test_verify_notices_a_changed_record(study):
    study.run("report -o report.json")
    execute(study, "DELETE FROM records WHERE patient_id = 'P56'")
    result = study.invoke("runs verify 1")
    assert result.exit_code == 1
    assert "cells.n4: was 52, now 51" in result.stdout


def test_verify_notices_a_changed_result(local):
    local.load_table(CRISP)
    local.run("report -o report.json")
    document = json.loads(execute(local, "SELECT document FROM runs"))
    document["analysis"]["results"][-1]["estimate"] += 0.001
    execute(local, "UPDATE runs SET document = :document", document=json.dumps(document))
    assert local.invoke("runs verify").exit_code == 1


def test_change_names_the_imports_behind_it(study):
    study.run("report -o report.json")
    study.run("report --stream lab --level 0.9 -o report.json")
    study.stream("P200,positive,2020-01-01", "claims")
    study.run("report -o report.json")
    run = surveil.get_run(study.db, 3)
    assert (run.change.run, run.change.cells.n4, run.analysis.linkage.cells.n4) == (1, 52, 53)
    assert ([file.name for file in run.change.added], run.change.removed) == (["claims"], ())


def test_earlier_anchor_is_estimated_at_its_own_date_on_its_own_roster(registry):
    registry.roster("A B C D")
    registry.anchor("A,positive,2020-01-01 B,negative,", "first", "--through 2021-05-01")
    registry.roster("A B C D E F")
    registry.stream("C,positive,2021-06-01")
    registry.anchor("E,positive,2020-01-01 F,negative,", "second")
    run = surveil.report(registry.db, outputs=[]).run
    assert [earlier.result.estimate for earlier in run.earlier_anchors] == [4 / 2]
    assert run.analysis.headline.estimate == 1 + 5 / 2
    registry.run("runs verify")


def test_records_after_the_anchors_date_are_recorded_but_never_estimated(registry):
    registry.roster("A B C D")
    registry.stream("A,positive,2021-02-01 B,positive,2022-05-02 B,positive,2092-01-01")
    registry.anchor("C,positive,2021 D,negative,")
    points = surveil.report(registry.db, outputs=[], every="year").run.timeline
    assert [(p.date, p.recorded, p.result and p.result.estimate) for p in points] == [
        (date(2021, 12, 31), 1, 2.5),
        (date(2022, 5, 1), 1, 2.5),
        (date(2022, 5, 2), 2, None),
    ]


def test_undated_record_is_recorded_from_the_anchors_date_on(local):
    local.roster("A B C D")
    local.stream("A,positive,2020-02-01 B,positive, C,positive,2022-03-01")
    local.anchor("D,negative,", options="--through 2021-12-31")
    selection = surveil.Selection(as_of=date(2020, 12, 31))
    points = surveil.report(local.db, selection, outputs=[], every="year").run.timeline
    assert [point.recorded for point in points] == [1, 2, 3]


def test_no_estimate_is_shown_at_a_date_that_an_anchor_positive_straddles(local):
    local.roster("A B C")
    local.stream("A,positive,2021-02-01")
    local.anchor("B,positive,2021 C,negative,")
    points = surveil.report(local.db, outputs=[]).run.timeline
    assert [point.result is not None for point in points] == [False] * 3 + [True] * 3


@pytest.mark.parametrize("output", ["report.docx", "no-folder/report.html", "{day}.html"])
def test_report_that_cannot_be_written_stores_no_run_and_no_file(local, output):
    local.load_table(CRISP)
    before = set(Path().iterdir())
    local.refusal(f"report -o good.html -o {output}")
    assert local.json("runs list")["runs"] == []
    assert set(Path().iterdir()) == before


def test_output_names_can_carry_the_date(local):
    local.load_table(CRISP)
    local.run("report -o {cohort}-{as_of}-{run}-{date}.json")
    assert Path(f"study-2022-05-01-1-{date.today()}.json").exists()


def test_stored_run_takes_no_new_settings(local):
    assert local.invoke("report --run 1 --by hospital").exit_code == 2
    assert local.invoke("report --suppress-below 16").exit_code == 2
