"""Linking records to members by names, birth dates and the like."""

from typing import NamedTuple

import polars as pl

from surveil.common.errors import SurveilError
from surveil.common.messages import Message, command, option
from surveil.common.progress import Progress, between
from surveil.matching import reasons, scoring
from surveil.matching.cleaning import clean, shared_fields, without_fillers
from surveil.matching.comparisons import Model
from surveil.matching.doubts import doubts, is_candidate
from surveil.model.mapping import DEMOGRAPHICS

ACCEPT_FROM = 0.999
# With fewer records that are plainly on the roster, training would mostly learn noise.
TRAIN_FROM = 200

_PLAINLY_THE_SAME = (("ssn",), ("first_name", "last_name", "birth_date"))


class Matched(NamedTuple):
    links: pl.DataFrame
    """The records' other columns, with status, patient_id, rival_id, probability and reason."""
    trained: Model | None
    """None if there was too little to train on."""


def match_demographics(
    records: pl.DataFrame,
    members: pl.DataFrame,
    fallback: Model | None = None,
    progress: Progress | None = None,
) -> Matched:
    """Link each record to at most one member. Both frames must have every demographic column.

    The model is trained on the records if there are enough, and is otherwise `fallback`.
    """
    _require_enough_fields(records, members)
    # Numbered in sorted order, so that the order of the rows changes no seeded sample.
    members = without_fillers(clean(members)).sort("patient_id").with_row_index("unique_id")
    records = clean(records)
    # Someone with fifty records would otherwise make their own name look common.
    people = records.select(DEMOGRAPHICS).unique().sort(DEMOGRAPHICS).with_row_index("unique_id")
    fields = shared_fields(people, members)
    plain = _plainly_on_roster(people, members)
    share = (plain + 1) / (people.height + 2)
    trained = None
    if plain >= TRAIN_FROM:
        trained = scoring.train(members, people, fields, share, between(progress, 0.05, 0.4))
    between(progress)(0.4)
    model = trained or fallback or Model()
    pairs = scoring.score(
        members, people, fields, share, model, keep=is_candidate(), progress=between(progress, 0.4)
    )
    links = (
        records.join(people, on=DEMOGRAPHICS, nulls_equal=True, maintain_order="left")
        .join(_choose(pairs, people, members), on="unique_id", how="left", maintain_order="left")
        .with_columns(pl.col("status").fill_null("unmatched"))
        .drop("unique_id", *DEMOGRAPHICS)
    )
    return Matched(links=links, trained=trained)


def _require_enough_fields(records: pl.DataFrame, members: pl.DataFrame) -> None:
    shared = set(shared_fields(records, members))
    if not (shared & {"ssn", "birth_date"} or shared >= {"first_name", "last_name"}):
        has = [", ".join(shared_fields(side)) or "none" for side in (records, members)]
        raise SurveilError.because(
            "too-few-demographics",
            "The records and the roster have too few demographics in common to be matched.\n"
            f"The records have: {has[0]}. The roster has: {has[1]}.",
            Message(
                "Both need first_name and last_name, or birth_date, or ssn. If a file has them"
                "\nunder other names, ingest it again and name them: {}.",
                command("ingest stream", option("column"), "FIELD=HEADER"),
            ),
        )


def _plainly_on_roster(people: pl.DataFrame, members: pl.DataFrame) -> int:
    found = [people.join(members, on=key, how="semi")["unique_id"] for key in _PLAINLY_THE_SAME]
    return pl.concat(found).n_unique()


def _choose(pairs: pl.DataFrame, people: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Choose each person's likeliest member, and accept the link or give a reason for review."""
    ranked = pairs.sort("record", "odds", "member", descending=[False, True, False])
    # At most one candidate is right, so they share the probability between them.
    probability = pl.col("odds") / (1 + pl.col("odds").sum().over("record"))
    best = pl.col("record").is_first_distinct()
    ranked = ranked.with_columns(
        probability=probability.round(6),
        patient_id=members["patient_id"].gather(ranked["member"]),
        twin=~best & (pl.col("odds") >= 1) & (pl.col("birth_date") == "exact"),
    )
    in_reach = pl.col("odds") >= pl.col("odds").max().over("record") * (1 - ACCEPT_FROM) / 10
    rivals = (
        ranked.filter(~best & (pl.col("twin") | in_reach))
        .filter(best)
        .select("record", rival_id="patient_id", rival_is_twin="twin")
    )
    chosen = ranked.filter(best).join(rivals, on="record", how="left")
    chosen = chosen.hstack(_values(people, chosen["record"])).hstack(
        _values(members, chosen["member"])
    )
    unsure = pl.col("probability") < ACCEPT_FROM
    tied = pl.col("rival_id").is_not_null() & (pl.col("rival_is_twin") | unsure)
    reason = pl.coalesce(
        pl.when(tied).then(pl.lit(reasons.SEVERAL)),
        doubts(chosen, members),
        pl.when(unsure).then(pl.lit(reasons.UNSURE)),
    )
    return chosen.with_columns(reason=reason).select(
        unique_id="record",
        status=pl.when(pl.col("reason").is_null())
        .then(pl.lit("accepted"))
        .otherwise(pl.lit("review")),
        patient_id="patient_id",
        rival_id=pl.when(tied).then("rival_id"),
        probability=pl.col("probability").round(4),
        reason="reason",
    )


def _values(people: pl.DataFrame, side: pl.Series) -> pl.DataFrame:
    return people.select(pl.col(DEMOGRAPHICS).gather(side).name.prefix(f"{side.name}_"))
