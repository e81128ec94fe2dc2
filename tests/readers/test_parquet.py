from datetime import UTC, date, datetime
from decimal import Decimal
from uuid import UUID

import pyarrow as pa
import pytest
from pyarrow.parquet import write_table

from surveil.readers.small_table import read_small_table
from tests.readers.files import records, refused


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
