"""The demonstration, from exports to a PDF."""

import re
from pathlib import Path

import pytest
from pypdf import PdfReader

import surveil
from surveil.example.exports import fresh_folder
from tests.registry import Registry


@pytest.mark.usefixtures("_pango")
def test_demo_ends_in_the_published_table_and_leaves_other_files_alone(local):
    Path("mine").mkdir()
    Path("mine/roster.csv").write_text("precious", encoding="utf-8")
    result = local.run("demo mine")
    output = result.stdout

    assert result.stderr.count("From run 1: recorded cases (56 then, 64 now)") == 1
    assert "synthetic" in output
    assert "Headline (five-cell-fpc1): about 161.5 cases" in output
    assert "$ surveil --db claims.db streams set claims" in output
    assert "$ surveil ingest cohort roster.csv" in output
    assert Path("mine/roster.csv").read_text(encoding="utf-8") == "precious"
    assert not Path(local.db).exists()
    linked = Registry("mine/demo-2/surveil.db").json("link")
    assert linked["cells"] == {"n15": 169, "n2": 12, "n4": 52, "n6": 19, "n37": 777}
    assert (linked["discordant"], linked["unmatched"]) == (3, 2)
    assert "162" in PdfReader("mine/demo-2/report.pdf").pages[0].extract_text()
    page = Path("mine/demo-2/report.html").read_text(encoding="utf-8")
    assert "S0" not in re.sub(r"base64,[^\"]*", "", page)
    assert output.rstrip().endswith("surveil serve")
    assert fresh_folder(Path("mine")) == Path("mine/demo-3")
    assert fresh_folder(Path("new")) == Path("new")


def test_demo_loaded_by_a_function_gives_the_published_estimate_and_spares_real_data(local):
    assert surveil.load_demo(local.db, "files") == Path("files")
    assert local.cells() == {"n15": 169, "n2": 12, "n4": 52, "n6": 19, "n37": 777}
    assert "161.5" in local.run("estimate").stdout
    with pytest.raises(surveil.SurveilError, match="already has a cohort"):
        surveil.load_demo(local.db, "files")
