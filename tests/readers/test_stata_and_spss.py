from datetime import date, datetime

import polars as pl
import pyreadstat
import pytest

from surveil.readers.small_table import read_small_table
from tests.readers.files import RECORDS, records, refused

WRITERS = {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav}
FRAME = pl.DataFrame(
    {
        "patient_id": ["007", "NA", "b12"],
        "result": ["positive", "negative", None],
        "event_date": [date(2022, 5, 13), None, date(2021, 12, 1)],
    }
)


def written(folder, kind, columns, **options):
    WRITERS[kind](pl.DataFrame(columns), folder / "export", **options)
    return folder / "export"


@pytest.mark.parametrize(
    ("kind", "options"),
    [("dta", {}), ("dta", {"version": 10}), ("sav", {}), ("sav", {"compress": True})],
)
def test_data_set_reads_as_the_clean_file_unless_cut_short(tmp_path, kind, options):
    assert records(path := written(tmp_path, kind, FRAME, **options)) == RECORDS
    path = written(tmp_path, kind, pl.concat([FRAME] * 200), **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    assert "cut short" in refused(records, path)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("number", [int, float])
def test_code_is_read_as_its_label(tmp_path, kind, number):
    columns = {"patient_id": [1, 2, 3], "result": list(map(number, [1, 2, 0]))}
    path = written(tmp_path, kind, columns, variable_value_labels={"result": {1: "No", 2: "Yes"}})
    assert [row["result"] for _, row in read_small_table(path).rows] == ["No", "Yes", "0"]
    assert read_small_table(path).numeric == {"patient_id"}


@pytest.mark.parametrize(
    ("kind", "values", "labels"),
    [
        ("sav", ["C50", "C780", "C795"], {"C50": "Breast", "C780": "Lung"}),
        ("sav", [17490, 19881, 19882], {17490: "Breast", 19881: "2nd malignancy of breast"}),
        ("dta", [17490, 19881, 19882], {17490: "Breast", 19881: "Secondary, breast"}),
        ("dta", [1, 2, 3], {1: "C50", 2: "C50 C780", 3: "1985"}),
        ("dta", [1, 2, 3], {1: "None", 2: "C78.0: Lung", 3: "198.5 Bone, not C77"}),
    ],
)
def test_labelled_diagnosis_is_read_as_its_code(tmp_path, kind, values, labels):
    columns = {"patient_id": ["A", "B", "C"], "dx": values}
    path = written(tmp_path, kind, columns, variable_value_labels={"dx": labels})
    found = records(path, code_column=("dx",), codes=("C78-C79", "198"))
    assert found == [("B", True, None), ("C", True, None)]


def test_value_that_spss_declares_missing_is_unknown(tmp_path):
    columns = {"patient_id": [1, 2], "result": [1.0, 0.0], "ward": ["A", "X"]}
    path = written(tmp_path, "sav", columns, missing_ranges={"result": [0], "ward": ["X"]})
    assert read_small_table(path).rows[1][1] == {"patient_id": "2", "result": "", "ward": ""}


def seconds(moment, since):
    return (moment - since).total_seconds()


STATA, SPSS = datetime(1960, 1, 1), datetime(1582, 10, 14)


@pytest.mark.parametrize(
    ("kind", "display", "number", "text"),
    [
        ("dta", "%td", 22766, "2022-05-01"),
        ("dta", "%tdDD/NN/CCYY", -3590, "1950-03-04"),
        ("dta", "%dD_m_Y", 491, "1961-05-06"),
        ("dta", "%tc", 1000 * seconds(datetime(1959, 12, 31, 23), STATA), "1959-12-31"),
        ("dta", "%tCHH:MM", 1000 * seconds(datetime(2021, 3, 14, 9), STATA), "2021-03-14"),
        ("dta", "%tm", 62 * 12 + 4, "2022-05"),
        ("dta", "%tq", 62 * 4 + 1, "2022Q2"),
        ("dta", "%ty", 2022, "2022"),
        ("dta", "%td", 1e12, "*****"),
        ("sav", "EDATE10", seconds(datetime(1950, 3, 4), SPSS), "1950-03-04"),
        ("sav", "DATETIME23.2", seconds(datetime(2021, 3, 14, 23, 59), SPSS), "2021-03-14"),
        ("sav", "MOYR8", seconds(datetime(2022, 5, 1), SPSS), "2022-05"),
        ("sav", "QYR8", seconds(datetime(2022, 4, 1), SPSS), "2022Q2"),
    ],
)
def test_date_is_read_by_its_display_format(tmp_path, kind, display, number, text):
    columns = {"n": [1, 2], "day": [float(number), None]}
    path = written(tmp_path, kind, columns, variable_format={"day": display})
    assert [row["day"] for _, row in read_small_table(path).rows] == [text, ""]
