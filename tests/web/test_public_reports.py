"""Ordering a public report on the page."""

import json


def test_a_public_report_rounds_by_default_and_is_not_called_ready_without_an_estimate(
    local, visit
):
    local.load_table({"A": (185, 12, 52, 3, 777)})
    local.run("report --every year -o r.json")
    visitor = visit(local.db)
    visitor.open("/runs/1")
    page = visitor.press("Write the report", format="json", public="True")
    assert "The public report is ready" in page.text
    assert json.loads(visitor.download("report-1-public.json"))["round_to"] == 5
    page = visitor.press("Write the report", format="json", public="True", round_to="")
    assert "it has no estimate" in page.text
    assert "is ready" not in page.text
