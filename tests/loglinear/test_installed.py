import json
import re
from pathlib import Path

import pytest

from tests.loglinear.installing import python_module


def test_it_imports_only_the_public_contract(site):
    source = "".join(path.read_text("utf-8") for path in site.glob("surveil_loglinear/*.py"))
    assert set(re.findall(r"(?:from|import) (surveil\b\S*)", source)) == {"surveil.plugin"}


def test_it_is_listed_with_its_distribution(site):
    listing = python_module(site, "surveil", "plugins", "--format", "csv")
    assert "\nloglinear,surveil-loglinear,1.1.0," in listing


def test_it_reaches_a_report_with_its_option(site, local):
    def positives(*spans):
        return [f"P{n},positive,2021-06-01" for span in spans for n in range(*span)]

    local.roster([f"P{n}" for n in range(500)])
    local.stream(positives((0, 40)), "hospital")
    local.stream(positives((20, 60)), "lab")
    negatives = [f"P{n},negative," for n in range(200, 280)]
    local.anchor(positives((0, 4), (20, 24), (40, 44), (100, 106)) + negatives)

    report = ["report", "-o", "r.html", "-o", "r.json", "--option", "loglinear.model=lab:hospital"]
    python_module(site, "surveil", "--db", local.db, *report)

    assert "Model: hospital:lab." in Path("r.html").read_text("utf-8")
    results = json.loads(Path("r.json").read_text("utf-8"))["results"]
    (result,) = (one for one in results if one["estimator"] == "loglinear")
    assert result["estimate"] == pytest.approx(60 * 18 / 12)
    assert result["main_interval"] == "profile"
