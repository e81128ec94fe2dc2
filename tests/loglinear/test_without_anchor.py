import json

import pytest

from surveil.plugin import Settings
from tests.loglinear.installing import python_module
from tests.loglinear.studies import HIV
from tests.overlap.studies import histories_file, lists_table


def test_it_joins_in_the_overlap(site):
    command = ["overlap", "--histories", histories_file(HIV), "--format", "json"]
    data = json.loads(python_module(site, "surveil", *command))
    (result,) = (one for one in data["results"] if one["estimator"] == "loglinear")
    assert result["estimate"] == pytest.approx(12318.5, abs=0.05)
    assert result["main_interval"] == "profile"
    assert data["range"][0] <= result["estimate"] <= data["range"][1]


def test_the_streams_are_then_the_only_lists(package):
    answer = package.estimator.per_table(lists_table(HIV), Settings(options={"model": "pairs"}))
    assert answer.value == pytest.approx(23443.5, abs=0.05)
    assert answer.notes[0] == "Model: a:b+a:c+a:d+b:c+b:d+c:d."
