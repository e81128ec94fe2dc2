"""Who an anchor's file names, whatever else is wrong with it."""

import polars as pl

from surveil.files import StrPath
from surveil.mapping import ColumnMapping
from surveil.readers.anchor import WORKLIST_HEADERS
from surveil.readers.formats.table import LINE
from surveil.readers.problems import refusing
from surveil.readers.rows import Rows
from surveil.readers.values.erased_identifiers import ErasedIdentifiers
from surveil.readers.values.identifier_column import find_identifier, with_patient_id


def read_anchor_members(
    path: StrPath, mapping: ColumnMapping, *, is_drawn: bool, erased: ErasedIdentifiers
) -> pl.DataFrame:
    """Each sound identifier as `patient_id`, with its first `line`."""
    with refusing(path):
        rows = Rows(path, mapping, erased=erased, our_headers=WORKLIST_HEADERS if is_drawn else ())
        key = find_identifier(rows)
        rows.check_columns()
        parts = [
            rows.sound(with_patient_id(rows, frame, key)).select("patient_id", LINE)
            for frame in rows.batches([key])
        ]
    if not parts:
        return pl.DataFrame(schema={"patient_id": pl.String, LINE: pl.Int64})
    members = pl.concat(parts).filter(pl.col("patient_id") != "")
    return members.unique("patient_id", keep="first", maintain_order=True)
