"""Numbers that a file stored with too few digits."""

import struct

import polars as pl
import pyreadstat
import pytest

from surveil.readers.formats.short_numbers import cut_numbers_as_text
from tests.readers.files import FAULTS, records, refused, write

IN_SINGLE_PRECISION = struct.unpack("f", struct.pack("f", 174.9))[0]
BREAST = {"code_column": ("dx",), "codes": ("174.9",), "codes_as_written": True}


def stata_floats(folder, numbers):
    """The sample data set, with other numbers in its `float` column."""
    content = (FAULTS / "float-id.dta").read_bytes()
    for old, new in zip((20210000, 20210004, 20210004, 20210008), numbers, strict=True):
        content = content.replace(struct.pack("<f", old), struct.pack("<f", new), 1)
    return write(folder, content)


def test_stata_float_is_read_as_stata_shows_it(tmp_path):
    path = stata_floats(tmp_path, [174.9, 2**24 - 1, 1, 198.81])
    assert [row[0] for row in records(path)] == ["174.9", "16777215", "1", "198.81"]


@pytest.mark.parametrize(("kind", "number"), [(pl.Float32, 20210001), (pl.Float16, 2049)])
def test_identifier_beyond_its_precision_is_refused(tmp_path, kind, number):
    ids = pl.Series([7.0, number]).cast(kind)
    pl.DataFrame({"patient_id": ids, "result": "yes"}).write_parquet(path := tmp_path / "export")
    assert "rounded, as in 9.91E+15, on 1 row (line 2)" in refused(records, path)


@pytest.mark.parametrize("kind", [pl.Float32, pl.Float64])
def test_code_in_single_precision_is_found_in_parquet(tmp_path, kind):
    codes = pl.Series([IN_SINGLE_PRECISION, 174.8], dtype=kind)
    pl.DataFrame({"patient_id": ["A", "B"], "dx": codes}).write_parquet(path := tmp_path / "export")
    assert records(path, **BREAST) == [("A", True, None)]


@pytest.mark.parametrize("code", [IN_SINGLE_PRECISION, "174.89999", "174.899994", "174.8999023"])
def test_code_that_was_once_in_single_precision_is_found_in_text(tmp_path, code):
    path = write(tmp_path, f"patient_id,dx\nA,{code}\nB,174.89\n")
    assert records(path, **BREAST) == [("A", True, None)]


def cut(number, length):
    """What SAS keeps of a double, given a length in bytes."""
    return struct.unpack(">d", struct.pack(">d", number)[:length].ljust(8, b"\0"))[0]


@pytest.mark.parametrize(
    ("number", "length", "text"),
    [
        (174.9, 4, "174.9"),
        (-198.81, 5, "-198.81"),
        (27.3, 3, "27.3"),
        (174.9, 3, "1.748750E+02"),
        # SAS's manual gives 8,192 and 2,097,152 as the last integers that are surely exact.
        (8191, 3, "8191"),
        (8193, 3, "8.192000E+03"),
        (2097151, 4, "2097151"),
        (2097153, 4, "2.097152E+06"),
    ],
)
def test_short_sas_number_is_restored_or_shown_as_rounded(number, length, text):
    numbers = pl.Series([cut(number, length), None])
    assert cut_numbers_as_text(numbers, 8 * length - 11).to_list() == [text, None]


def test_transport_file_with_a_short_identifier_is_refused(tmp_path):
    frame = pl.DataFrame({"id": [7.0, 20210001.0]})
    pyreadstat.write_xport(frame, path := tmp_path / "export", file_format_version=5)
    head, mark, rows = path.read_bytes().partition(b"HEADER RECORD*******OBS")
    rest, rows = rows[: 80 - len(mark)], rows[80 - len(mark) :]
    head = head.replace(b"\0\x08\0\x01id", b"\0\x04\0\x01id")
    path.write_bytes(head + mark + rest + (rows[:4] + rows[8:12]).ljust(80))
    message = refused(records, path, id_column="id", all_positive=True)
    assert "rounded, as in 9.91E+15, on 1 row (line 2)" in message
