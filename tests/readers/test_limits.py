import gzip
import io

import pytest
import xlsxwriter

from tests.readers.files import HEADER, records, refused, write

ROOT = '<NaaccrData><Patient><Item naaccrId="patientIdNumber">1</Item>'


def far_off_cell():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["patient_id", "result"])
        sheet.write(1_000_000, 5_000, "stray")
    return content.getvalue()


OVERSIZED = {
    "250 times its packed size": lambda: gzip.compress(b"\n" * 2**20) * 80,
    "10,000 columns": lambda: HEADER.strip() + ",x" * 10_000 + "\n1,positive,\n",
    "line 2 is over the limit of 1,000,000 characters": lambda: f"{HEADER}1,{'y' * 1_000_001},\n",
    "Line 2 is over the limit of 16 MB": lambda: HEADER + "y" * 21 * 2**20,
    "30,000,000 cells": far_off_cell,
    "32 levels": lambda: ROOT + "<a>" * 40,
    "fewer fields": lambda: HEADER.strip() + ",x" * 9_000 + "\n" + "1\n" * 100_000,
}


@pytest.mark.parametrize("limit", OVERSIZED)
def test_oversized_file_is_refused_by_its_limit(tmp_path, limit):
    assert limit in refused(records, write(tmp_path, OVERSIZED[limit]()))


def test_long_report_text_is_within_the_limits(tmp_path):
    text = f'patient_id,result,report\n\n1,positive,"{"word " * 100_000}"\n'
    assert records(write(tmp_path, text)) == [("1", True, None)]
