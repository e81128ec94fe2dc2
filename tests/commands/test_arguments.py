"""Slips in a notebook are refused, never misread."""

from datetime import datetime

import pytest

import surveil
from surveil import ColumnMapping, ReportStyle, Selection

TABLE = surveil.parse_cells("n15=169,n2=12,n4=52,n6=19,n37=777")


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda: ColumnMapping(positive="malignant"), "positive takes several"),
        (lambda: ColumnMapping(where={"site": "C50"}), "where takes several"),
        (lambda: Selection(streams="hospital"), "streams takes several"),
        (lambda: surveil.estimate_table(TABLE, estimators="rs"), "estimators takes several"),
        (lambda: Selection(as_of="2021-05-01"), "as_of takes a date"),
        (lambda: Selection(as_of=datetime(2021, 5, 1)), "as_of takes a date"),
        (
            lambda: surveil.ingest_anchor("a.db", "a.csv", anchor="a", through="2021"),
            "takes a date",
        ),
        (lambda: ReportStyle(suppress_below=16), "unless the report is public"),
        (lambda: surveil.backup_database("a.db", output="absent/"), "no folder"),
    ],
)
def test_slip_is_refused_with_its_remedy(slip, remedy):
    with pytest.raises(surveil.SurveilError, match=remedy):
        slip()
