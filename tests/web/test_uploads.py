"""Layouts on the page, and files that would end the process that reads them."""

import os
from io import BytesIO

import pytest
from werkzeug.datastructures import FileStorage

import surveil
from surveil.web.isolation import isolated
from tests.readers.files import write

RECORDS = "P1   positive2021-03-14\nP2   negative          \n"
LAYOUT = b"name,start,width\npatient_id,1,5\nresult,6,8\nevent_date,14,10\n"


def test_fixed_width_file_is_read_with_an_uploaded_layout(small):
    assert "fixed-width file: its values" in small.drop("lab.txt", RECORDS).html
    small.press("Apply", stream="lab", layout_table=FileStorage(BytesIO(LAYOUT), "layout.csv"))
    small.press("Store it")
    stored = surveil.list_imports(small.server.db)[-1]
    assert stored.mapping.layout == "patient_id=1-5; result=6-13; event_date=14-23"
    assert (stored.counts.positive, stored.counts.negative, small.left_behind) == (1, 1, [])


def test_browser_cannot_name_a_layout_on_this_computer(small, tmp_path):
    small.drop("lab.txt", RECORDS)
    page = small.press("Apply", stream="lab", layout=str(write(tmp_path, LAYOUT)))
    assert "The layout is not written as in" in page.html


def test_reader_that_ends_its_process_is_a_refusal(tmp_path):
    with pytest.raises(surveil.InputError, match="stopped abruptly"):
        isolated(write(tmp_path, b"\0"), os._exit, 1)


def test_ingest_in_another_process_can_be_cancelled(local, tmp_path):
    def cancel(_share):
        raise surveil.CancelledError

    file = write(tmp_path, "patient_id\n1\n".encode("utf-16"))
    with pytest.raises(surveil.SurveilError) as caught:
        isolated(file, surveil.ingest_cohort, local.db, file, cohort="study", progress=cancel)
    assert [problem.code for problem in caught.value.problems] == ["cancelled"]
