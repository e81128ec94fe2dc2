"""Only the names of files are expanded, as on Windows, whose shells expand nothing."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import click.core
import pytest

from surveil.cli import main
from tests.registry import RESULTS, write


@pytest.fixture
def typed_on_windows(local, monkeypatch):
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["surveil", "--db", local.db, *arguments])
        main(prog_name="surveil", standalone_mode=False)

    local.roster("1 2 3")
    return run


def test_values_stay_as_typed(local, typed_on_windows):
    Path("x").touch()
    file = write("lab.csv", RESULTS, ["1,positive,", "2,?,"])
    typed_on_windows("ingest", "stream", file, "--stream", "Pa$$w0rd", "--unknown", "?")
    stored = local.json("imports list")["imports"][-1]
    assert stored["name"] == "Pa$$w0rd"
    assert local.cells() == {"n4": 1, "n37": 2}


def test_pattern_and_variable_name_the_files(local, typed_on_windows, monkeypatch, tmp_path):
    monkeypatch.setenv("EXPORTS", str(tmp_path))
    for member in "12":
        write(f"lab-{member}.csv", RESULTS, [f"{member},positive,"])
    typed_on_windows("ingest", "stream", "%EXPORTS%/lab-*.csv", "--stream", "lab")
    assert local.cells() == {"n4": 2, "n37": 1}


def test_file_whose_own_name_looks_like_a_pattern_is_the_one_read(local, typed_on_windows):
    write("lab1.csv", RESULTS, ["1,positive,", "2,positive,"])
    own = write("lab[1].csv", RESULTS, ["1,positive,"])
    typed_on_windows("ingest", "stream", own, "--stream", "lab")
    assert local.cells() == {"n4": 1, "n37": 2}


def test_pattern_for_one_file_that_matches_several_is_refused(local):
    for name in ("roster-a.csv", "roster-b.csv"):
        write(name, "patient_id", ["1"])
    assert "matches 2 files" in local.invoke("ingest cohort roster-*.csv --cohort c").stderr
