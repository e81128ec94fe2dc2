"""`--cells` and `--table`."""

from pathlib import Path

import pytest

from surveil import parse_cells, read_table
from surveil.common.errors import InputError
from surveil.plugin import Cells
from tests.estimation.tables import CRISP, CRISP_CELLS, HOSPITALS

HEADER = "stratum,n15,n2,n4,n6,n37\n"
ROWS = "A,52,4,10,8,226\nB,70,3,25,6,396\nC,47,5,17,5,155\n"


def read(text, encoding="utf-8"):
    Path("table.csv").write_text(text, encoding)
    return read_table("table.csv")


@pytest.mark.parametrize("text", [CRISP_CELLS, " N37 = 777; n2=12 n4=52, n6=19,n15=169,"])
def test_cells_are_read_in_any_order_case_or_spacing(text):
    assert parse_cells(text).cells == Cells(*CRISP)


def test_seven_cells_fold_into_five():
    cells = parse_cells("n1=6,n2=5,n3=100,n4=46,n5=33,n6=6,n7=304").cells
    assert cells == Cells(39, 5, 46, 6, 404, n1=6, n3=100)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "n15, n2, n4, n6, n37 are missing"),
        ("n15=169,n2=12,n4=52,n6=19", "n37 is missing"),
        ("n15=169,n2=12,n4=52,n6=19,n37=1,777", "thousands"),
        ("n15=169,n2=12,n4=52,n6=19,n37=1.000", "whole number"),
        ("n15=169,n2=-12,n4=52,n6=19,n37=777", "n2 must be a whole number"),
        (CRISP_CELLS + ",n2=13", "n2 is given twice"),
        (CRISP_CELLS + ",n8=1", 'no cell called "n8"'),
        (CRISP_CELLS + ",n5=1", "one pair or the other"),
        (CRISP_CELLS + ",discordant=170", "discordant is part of n15"),
    ],
)
def test_bad_cells_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_cells(text)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + ROWS, "utf-8"),
        ((HEADER.upper() + ROWS).replace(",", ";"), "utf-16"),
        (HEADER + ROWS.replace("226", " 226.0 ") + ",,,,,\n", "utf-8-sig"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    strata = read(text, encoding).strata
    assert [one.label for one in strata] == ["A", "B", "C"]
    assert [one.cells for one in strata] == [Cells(*cells) for cells in HOSPITALS]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + ROWS + "Total,169,12,52,19,770\n", "Line 5 is a total"),
        (HEADER + "Georgia,169,12,52,19,777\n" + ROWS, "Line 2 is the sum of the other rows"),
        (HEADER + "A,1,2,3,4,5\nall,1,2,3,4,5\n", "Line 3 is the sum"),
        (HEADER + ROWS + "b ,1,1,1,1,1\n", "Lines 3 and 5 are the same stratum"),
        (HEADER + ROWS + ",1,1,1,1,1\n", "Line 5 has no stratum"),
        (HEADER + "A,1,x,1,1,1\nB,1,1,,1,1\n", "(?s)Line 2: n2 must be.*Line 3: n4 is blank"),
        (HEADER + ROWS + "D,1,1,1\n", "[Ll]ine 5"),
        (HEADER + ROWS + "D\n", "[Ll]ine 5"),
        ("stratum,n15,n2,n4,n6\nA,1,1,1,1\n", "n37 is missing"),
        ("n15,n2,n4,n6,n37\n1,1,1,1,1\n2,2,2,2,2\n", "no column called stratum"),
        (HEADER, "no rows"),
    ],
)
def test_a_bad_table_is_refused_by_file_and_line(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "table.csv" in str(refusal.value)


def test_strata_that_only_sound_like_totals_are_kept():
    assert (
        len(read(HEADER + ROWS.replace("A", "ALL").replace("C", "Total gastrectomy")).strata) == 3
    )


def test_a_misspelt_column_is_pointed_out(caplog):
    read("n15,n2,n4,n6,n37,discordent\n169,12,52,19,777,3\n")
    assert "not used: discordent" in caplog.text


def test_thousands_may_be_set_off_by_a_narrow_space(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("n15;n2;n4;n6;n37\n5;1;2;3;1\u202f226\n", encoding="utf-8")
    assert read_table(path).cells.n37 == 1226
