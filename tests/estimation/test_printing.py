import csv
import json

import pytest
from click.testing import CliRunner

from surveil.cli import main
from tests.estimation.tables import CRISP_CELLS


def printed(cells, *arguments):
    outcome = CliRunner().invoke(main, ["estimate", "--cells", cells, *arguments])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_the_headline_comes_first_in_words_within_80_columns():
    lines = printed(CRISP_CELLS).splitlines()
    assert lines[0] == "Headline (five-cell-fpc1): about 161.5 cases (95% interval 129.4 to 204.2)."
    assert "39.6%" in lines[3]
    assert max(map(len, lines)) <= 80


def test_overturned_flags_point_to_ppv_adjusted():
    shown = printed(CRISP_CELLS + ",discordant=3")
    assert "ppv-adjusted [a]" in shown
    assert "[a] The anchor found" in shown


def test_a_rare_disease_is_not_shown_as_zero_percent():
    assert " 0.0010% " in printed("n15=1000,n2=0,n4=100,n6=0,n37=9998900")


def test_json_has_null_and_a_reason_where_there_is_no_estimate():
    first = json.loads(printed("n15=0,n2=1,n4=3,n6=0,n37=20", "--format", "json"))["results"][0]
    assert (first["estimate"], first["se"], first["intervals"]) == (None, None, {})
    assert "between 4 and 24" in first["notes"][1]


def test_csv_has_a_row_for_each_interval():
    text = printed(CRISP_CELLS, "--format", "csv", "--estimator", "five-cell-fpc1")
    rows = {row["interval"]: row for row in csv.DictReader(text.splitlines())}
    assert list(rows) == ["credible", "exact", "wald"]
    assert float(rows["exact"]["upper"]) == 206
    assert float(rows["credible"]["missed_upper"]) == pytest.approx(204.22 - 64, abs=0.005)
