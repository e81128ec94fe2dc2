import subprocess
import sys
from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from surveil.readers.small_table import read_small_table
from tests.readers.files import records, refused, write
from tests.readers.workbooks import Drawn, as_xlsx


@pytest.fixture
def parquet(tmp_path):
    def written(columns, **options):
        write_table(pa.table(columns), tmp_path / "export.parquet", **options)
        return tmp_path / "export.parquet"

    return written


@pytest.mark.parametrize("kind", [pa.uuid(), pa.binary(16)])
@pytest.mark.parametrize("store_schema", [True, False])
def test_uuid_reads_as_its_usual_text(parquet, kind, store_schema):
    text = "0F8FAD5B-D9CB-469F-A165-70867728950E"
    columns = {"patient_id": pa.array([UUID(text).bytes], kind), "result": ["yes"]}
    assert records(parquet(columns, store_schema=store_schema)) == [(text, True, None)]


def test_very_wide_decimal_is_its_digits(parquet):
    wide = pa.decimal256(76, 38)
    columns = {
        "patient_id": pa.array([Decimal(4100)], wide),
        "paid": pa.array([[Decimal(1)]], pa.list_(wide)),
    }
    assert read_small_table(parquet(columns)).rows == [(1, {"patient_id": "4100", "paid": ""})]


def test_far_int96_date_is_itself(parquet):
    days = [datetime(9999, 12, 31), datetime(1600, 1, 2), datetime(2021, 3, 14)]
    path = parquet({"day": days}, use_deprecated_int96_timestamps=True, store_schema=False)
    found = [row["day"][:10] for _, row in read_small_table(path).rows]
    assert found == ["9999-12-31", "1600-01-02", "2021-03-14"]


def moment(hour, zone):
    when = pa.array([datetime(2021, 3, 14, hour, tzinfo=UTC)], pa.timestamp("ms", zone))
    return {"patient_id": ["1"], "result": ["yes"], "event_date": when}


@pytest.mark.parametrize(
    ("hour", "zone", "day"),
    [
        (19, "+05:30", 15),
        (18, "+05:30", 14),
        (3, "-03:30", 13),
        (23, "Z", 14),
        (16, "Asia/Tokyo", 15),
    ],
)
def test_moment_has_the_day_of_its_own_zone(parquet, hour, zone, day):
    assert records(parquet(moment(hour, zone)))[0][2] == date(2021, 3, day)


def test_unknown_zone_is_named_without_a_panic(parquet, capfd):
    assert '"Mars/Gale"' in refused(records, parquet(moment(1, "Mars/Gale")))
    assert not capfd.readouterr().err


def test_bytes_lists_and_nuls_become_plain_text(parquet):
    columns = {"a": ["Zoë".encode()], "b": [b"\xff\x01"], "c": [["C50", "C77"]], "d": ["N\0"]}
    assert read_small_table(parquet(columns)).rows == [
        (1, {"a": "Zoë", "b": "ff01", "c": "C50;C77", "d": "N"})
    ]


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "brotli", "lz4", "zstd"])
@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_row_groups_are_read_in_order(parquet, compression, version):
    columns = {"patient_id": range(50), "other": [{"a": 1, "b": "x"}] * 50, "result": [True] * 50}
    options = {"compression": compression, "data_page_version": version}
    path = parquet(columns, row_group_size=20, write_page_checksum=True, **options)
    assert records(path) == [(str(number), True, None) for number in range(50)]


@pytest.mark.parametrize("encoding", ["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"])
def test_decimal_is_read_in_an_encoding_that_polars_lacks(parquet, encoding):
    ids = pa.array([Decimal(4100), None, Decimal(70000)], pa.decimal128(20, 0))
    path = parquet(
        {"n": [1, 2, 3], "id": ids}, use_dictionary=False, column_encoding={"id": encoding}
    )
    assert [row["id"] for _, row in read_small_table(path).rows] == ["4100", "", "70000"]


def test_page_that_fails_its_checksum_is_damage(parquet):
    columns = {"patient_id": ["4100"], "result": ["yes"]}
    path = parquet(columns, compression="none", write_page_checksum=True)
    path.write_bytes(path.read_bytes().replace(b"4100", b"4200"))
    assert "damaged" in refused(records, path)


def test_unused_columns_may_share_a_name(tmp_path):
    table = pa.table([["a"], ["1"], [2], ["yes"]], names=["x", "patient_id", "x", "result"])
    write_table(table, tmp_path / "export")
    assert records(tmp_path / "export") == [("1", True, None)]


def test_parquet_and_workbooks_are_ingested_without_pyarrow(parquet, tmp_path):
    program = """
import sys
sys.modules["pyarrow"] = None
import surveil
db, *files = sys.argv[1:]
surveil.ingest_cohort(db, files[0], cohort="study")
print([each.file.counts.positive for each in surveil.ingest_stream(db, *files, stream="lab")])
"""
    book = write(tmp_path, as_xlsx(Drawn([["patient_id", "result"], ["1", "yes"]])))
    files = [tmp_path / "surveil.db", parquet(moment(19, "+05:30")), book]
    done = subprocess.run([sys.executable, "-c", program, *files], capture_output=True, text=True)
    assert done.stdout == "[1, 1]\n", done.stderr
