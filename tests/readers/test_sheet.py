import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from surveil.common.errors import InputError
from surveil.readers.small_table import read_small_table
from surveil.sheets.writing import write_sheet
from tests.readers.files import write


@pytest.mark.parametrize("name", ["ours.csv", "ours.xlsx"])
@settings(derandomize=True, max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(texts=st.lists(st.text("=+-@'\",0a\n ", max_size=6).map(str.strip), min_size=1, max_size=8))
@example(texts=["=1+1", "'=1+1", '="007"', "007", "NA", "-5", "'a", "Total", 'a" \nb'])
def test_our_own_files_read_back_unchanged(tmp_path, name, texts):
    write_sheet(tmp_path / name, ["text", "row"], [(text, n) for n, text in enumerate(texts)])
    assert [row["text"] for _, row in read_small_table(tmp_path / name).rows] == texts


def test_sheet_has_normal_names_lines_and_blank_text(tmp_path):
    sheet = read_small_table(write(tmp_path, "Counts\n\nStratum;N 15\n A ;\nB;2\n"))
    assert sheet.columns == ("stratum", "n_15")
    assert sheet.rows == [(4, {"stratum": "A", "n_15": ""}), (5, {"stratum": "B", "n_15": "2"})]


def test_bad_sheet_is_refused_without_talk_of_ingesting(tmp_path):
    with pytest.raises(InputError, match=r"could not be read.\n  There are more fields .* line 2"):
        read_small_table(write(tmp_path, "stratum,n\nA,1,2\nB,1\nC,1\n"))


def test_note_on_a_code_page_offers_no_option(tmp_path):
    (note,) = read_small_table(write(tmp_path, "stratum,n\nÉté,1\n".encode("cp1252"))).notes
    assert note.endswith("save it as UTF-8.")
