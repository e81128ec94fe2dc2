"""Linking records to members by another identifier, such as a facility's record number."""

from collections.abc import Sequence

import polars as pl

from surveil.matching.reasons import FILLER_KEY, SHARED_KEY
from surveil.readers.values.identifiers import placeholders

# Record numbers are often shorter than the placeholders that never link.
_FILLER = r"^(0+|9{4,})$"


def key(fields: Sequence[str]) -> pl.Expr:
    """Join the `details` into one key. It is null if any part is blank or a placeholder."""
    parts = [pl.col("details").struct.field(name).str.to_uppercase() for name in fields]
    usable = pl.all_horizontal(
        (part != "") & ~part.str.contains(placeholders(name))
        for name, part in zip(fields, parts, strict=True)
    )
    return pl.when(usable).then(pl.struct(parts).struct.json_encode())


def match_keys(records: pl.DataFrame, members: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    """Return the records with their links: status, patient_id, rival_id and reason."""
    records = records.with_columns(key=key(fields))
    holders = (
        members.select("patient_id", key=key(fields))
        .join(records, on="key", how="semi")
        .group_by("key")
        .agg(holders=pl.col("patient_id").sort())
    )
    count = pl.col("holders").list.len()
    filler = pl.col("details").struct.field(fields[0]).str.contains(_FILLER) & (count == 1)
    return records.join(holders, on="key", how="left", maintain_order="left").select(
        pl.exclude("key", "holders", "details"),
        status=pl.when((count == 1) & ~filler)
        .then(pl.lit("accepted"))
        .when(count > 0)
        .then(pl.lit("review"))
        .otherwise(pl.lit("unmatched")),
        patient_id=pl.col("holders").list.first(),
        rival_id=pl.col("holders").list.get(1, null_on_oob=True),
        reason=pl.when(count > 1)
        .then(pl.format(SHARED_KEY, count))
        .when(filler)
        .then(pl.lit(FILLER_KEY)),
    )
