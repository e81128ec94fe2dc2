"""docs/tutorial.md, followed on the pages as a reader would."""

import re
from io import BytesIO
from pathlib import Path

import pytest
from werkzeug.datastructures import FileStorage

import surveil
from tests.docs.commands import PAGE
from tests.web.visitor import Visitor

TUTORIAL = " ".join(PAGE.with_name("tutorial.md").read_text("utf-8").split())


class Reader(Visitor):
    seen = ""

    def _arrive(self, response):
        page = super()._arrive(response)
        self.seen += f"{page.text}\n"
        return page

    def drop_here(self, name):
        self.press("Look at it", file=FileStorage(BytesIO(Path(name).read_bytes()), name))

    def drop_new_stream(self, name):
        self.drop(name)
        self.press("Look again", target="stream:")

    def store(self, **typed):
        assert "is stored in" in self.press("Store it", **typed).text


def first_year(reader):
    reader.open("/")
    reader.drop_here("roster.csv")
    reader.press("Look again", index_date="diagnosed")
    reader.store(cohort="breast", outcome="breast cancer recurrence")
    for stream in ("hospital", "pathology"):
        reader.drop_new_stream(f"{stream}-2021.csv")
        reader.store(stream=stream)
    reader.drop_new_stream("claims-2021.csv")
    reader.press("Look again", stream="claims", all_positive="on")
    reader.store()
    reader.follow("Plan and draw")
    design = {"through": "2021-05-01", "size": "180", "seed": "2021"}
    assert "drawn by risk" in reader.press("Draw the anchor", anchor="2021", **design).text
    reader.drop_here("reviewed-2021.csv")
    reader.store()
    reader.follow("Ask and report")
    reader.press("Show the answer")
    reader.press("Store the run", format="html")


def second_year(reader):
    for stream in ("hospital", "pathology", "claims"):
        reader.drop(f"{stream}-2022.csv")
        reader.store()
    reader.follow("Plan and draw")
    planned = reader.press("Work out the size", margin="40")
    assert "Review {} charts".format(*re.findall(r"asks for (\d+)", TUTORIAL)) in planned.text
    assert "(age_group) save no charts" in planned.text
    design = {"through": "2022-05-01", "size": "200", "risk": [], "seed": "2022"}
    reader.press("Draw the anchor", anchor="2022", **design)
    reader.drop_here("reviewed-2022.csv")
    reader.store()
    reader.follow("Ask and report")
    (promised,) = re.findall(r"```text (.*?) ```", TUTORIAL)
    assert promised in reader.press("Show the answer", by="hospital").text
    reader.press("Store the run", format="html")
    reader.press("Write the report", format="html", public="True", round_to="5")
    assert "Run 2 is verified" in reader.press("Verify this run").text


@pytest.mark.usefixtures("_in_demo")
@pytest.mark.slow
def test_tutorial_leads_to_a_second_years_report_by_the_pages_own_words(tmp_path):
    reader = Reader("tutorial.db", tmp_path / "uploads", tmp_path)
    first_year(reader)
    second_year(reader)
    assert not any(each.serious for each in surveil.get_run("tutorial.db", 1).analysis.cautions)
    assert surveil.get_run("tutorial.db", 2).change is not None
    labels = re.findall(r"\*\*(.+?)\*\*", TUTORIAL)
    assert "Store it" in labels
    assert [label for label in labels if label not in reader.seen] == []
