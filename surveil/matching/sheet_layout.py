"""The review sheet: each record beside its candidates, with a column for a person's decision."""

import zlib
from collections.abc import Mapping

import polars as pl

from surveil.model.imports import Import

COLUMNS = ("import", "row", "decision", "patient_id", "check")
"""Those that are read when the sheet comes back."""
DECISIONS = {"accept": "accepted", "reject": "unmatched"}
NOT_YET_MATCHED = "not yet matched"
SET_ASIDE = "set aside"
_ORDER = ("review", NOT_YET_MATCHED, "accepted", SET_ASIDE, "unmatched")


def check_number(file: Import, row: int) -> str:
    """Return the number that ties a line of the sheet to a stored record.

    It starts with a zero, which shows on its return whether a spreadsheet has dropped such zeros.
    """
    record = f"{file.sha256} {file.created_at:%Y%m%d%H%M%S} {file.id} {row}"
    return f"0{zlib.crc32(record.encode()) % 10**8:08}"


def lay_out(
    records: pl.DataFrame, members: pl.DataFrame, imports: Mapping[int, Import]
) -> pl.DataFrame:
    """Return the sheet's lines for records joined to their links. Those to review come first."""
    rows = records.with_columns(pl.col("status").fill_null(NOT_YET_MATCHED))
    for side, column in (("member", "patient_id"), ("rival", "rival_id")):
        person = members.rename({"details": side, "spelling": f"{side}_spelling"})
        rows = rows.join(person, left_on=column, right_on="patient_id", how="left")
    rows = rows.rename({"details": "record"})
    rows = rows.sort(pl.col("status").cast(pl.Enum(_ORDER)), "import_id", "row")
    of_records, of_members = (_filled(side["details"]) for side in (records, members))
    sides = {"record": of_records, "member": of_members, "rival": of_members}
    details = [
        pl.col(side).struct.field(name).alias(f"{side}_{name}")
        for name in records["details"].struct.fields
        for side, filled in sides.items()
        if name in filled
    ]
    checks = [check_number(imports[n], row) for n, row in rows.select("import_id", "row").rows()]
    decided = pl.col("method") == "review"
    return rows.select(
        pl.col("import_id").alias("import"),
        "row",
        "status",
        "probability",
        "reason",
        pl.lit(None, pl.String).alias("decision"),
        pl.coalesce("member_spelling", "patient_id").alias("patient_id"),
        pl.coalesce("rival_spelling", "rival_id").alias("rival_id"),
        *details,
        decided_by=pl.when(decided).then("user"),
        decided_at=pl.when(decided).then(pl.col("time").dt.strftime("%Y-%m-%d %H:%M UTC")),
        check=pl.Series(checks, dtype=pl.String),
    )


def _filled(details: pl.Series) -> set[str]:
    return {column.name for column in details.struct.unnest() if column.count()}
