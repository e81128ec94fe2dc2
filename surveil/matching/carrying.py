"""Passing a person's decision on to the same patient's record in a later export."""

from collections.abc import Sequence

import polars as pl

from surveil.matching.cleaning import clean
from surveil.matching.keys import key
from surveil.model.mapping import MAIN_DEMOGRAPHICS


def identities(records: pl.DataFrame, link_on: Sequence[str]) -> pl.DataFrame:
    """`import_id`, `row` and `identity`, for the records that say enough to be recognised again."""
    if link_on:
        # A key that needed a decision may be two people's, so it must be the same event too.
        event = pl.col("event_date").cast(pl.String).fill_null("")
        identity = records.select(key(link_on) + event)
    else:
        # Former names are left out, so that an export which gains that column keeps its decisions.
        typed = pl.struct(pl.col("details").struct.field(*MAIN_DEMOGRAPHICS)).struct.json_encode()
        # Two records with nothing but a name are the same patient's only if it is the same event.
        with_event = pl.concat_str(typed, "event_date", ignore_nulls=True)
        identity = clean(records.with_columns(pl.col("details").struct.unnest())).select(
            pl.when(pl.col("ssn").is_not_null())
            .then(typed)
            .when(pl.all_horizontal(pl.col("last_name", "birth_date").is_not_null()))
            .then(typed)
            .when(pl.all_horizontal(pl.col("last_name", "first_name").is_not_null()))
            .then(with_event)
        )
    return records.select("import_id", "row", identity=identity.to_series()).drop_nulls()


def carry(decisions: pl.DataFrame, undone: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """The decisions again, for the undecided records of later imports with the same identity.

    `undone` is the records whose decision was taken back. A decision that was made before that,
    on an earlier import, is not carried again.
    """
    record = ["import_id", "row"]
    known = decisions.join(records, on=record)
    overruled = known.join(undone.join(records, on=record), on="identity", suffix="_undone").filter(
        pl.col("import_id") < pl.col("import_id_undone"), pl.col("matching_id") < pl.col("ended")
    )
    latest = (
        known.join(overruled, on=record, how="anti")
        .sort("matching_id", *record)
        .filter(pl.col("import_id") == pl.col("import_id").last().over("identity"))
        # Where a reviewer told such records apart, their identity is not what decided it.
        .filter(pl.col("patient_id").n_unique().over("identity") == 1)
        .unique("identity", keep="last")
        .drop("row")
    )
    return (
        records.join(decisions, on=record, how="anti")
        .join(latest, on="identity", suffix="_decided")
        .filter(pl.col("import_id") > pl.col("import_id_decided"))
    )
