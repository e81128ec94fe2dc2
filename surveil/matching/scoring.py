"""Training and scoring with Splink on DuckDB. No other module knows of either."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb
import polars as pl
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

from surveil.common.errors import SurveilError
from surveil.common.progress import Progress
from surveil.matching.comparisons import (
    BLOCKS,
    LEVELS,
    SEED,
    UNTRAINED_U,
    WEIGHED_BY_FREQUENCY,
    Model,
)
from surveil.matching.names import short_for
from surveil.model.mapping import FORMER_NAMES

_TRAINING_RECORDS = 5_000
_TRAINING_BLOCKS = (("birth_date",), ("first_name", "last_name"), ("ssn",))
_PAIR = ("unique_id_l", "unique_id_r", "match_weight")
_RANDOM_PAIRS = 2_000_000
# No disagreement may rule a pair out just because the training records never showed it.
_LEAST_M = 0.01
_RECORDS_AT_ONCE = 20_000
# Splink's logger is the whole process's, and one model takes all the processors anyway.
_ONE_AT_A_TIME = threading.Lock()


def train(
    members: pl.DataFrame,
    records: pl.DataFrame,
    fields: Sequence[str],
    share: float,
    progress: Progress,
) -> Model:
    """Learn from the data alone: u from random pairs of members, m by expectation maximisation.

    `share` is the part of the records that is thought to be on the roster.
    """
    # Pairs from one roster are never one person, which would make rare agreements look common.
    with _linker([members], fields, Model(), share) as linker:
        linker.training.estimate_u_using_random_sampling(_RANDOM_PAIRS, seed=SEED, num_chunks=2)
        u = _learnt(linker, "u_probability")
    u = {level: chance for level, chance in u.items() if level not in UNTRAINED_U}
    sample = records.sample(min(records.height, _TRAINING_RECORDS), seed=SEED)
    with _linker([members, sample], fields, Model(u=u), share) as linker:
        for step, block in enumerate(_TRAINING_BLOCKS, start=1):
            progress(step / (len(_TRAINING_BLOCKS) + 1))
            if set(block) < set(fields) and sample.join(members, on=block, how="semi").height:
                linker.training.estimate_parameters_using_expectation_maximisation(
                    block_on(*block),
                    estimate_without_term_frequencies=True,
                    # Left free, it reaches 1 on a clean file, and Splink then fails.
                    fix_probability_two_random_records_match=True,
                )
        m = _learnt(linker, "m_probability")
    return Model(m={level: max(chance, _LEAST_M) for level, chance in m.items()}, u=u)


def score(
    members: pl.DataFrame,
    records: pl.DataFrame,
    fields: Sequence[str],
    share: float,
    model: Model,
    *,
    keep: pl.Expr,
    progress: Progress,
) -> pl.DataFrame:
    """Score the pairs that agree on one of the blocks, and return those that pass `keep`.

    The columns are `member` and `record` (their `unique_id`), `odds`, and each demographic's level.
    """
    chunks = -(-records.height // _RECORDS_AT_ONCE)
    kept: list[pl.DataFrame] = []
    with _linker([members, records], fields, model, share) as linker:
        for chunk in range(1, chunks + 1):
            found = linker.inference.predict_chunk(right_chunk=(chunk, chunks))
            levels = (f"gamma_{name}" for name in fields)
            wanted = found.as_duckdbpyrelation().select(*_PAIR, *levels)
            pairs = wanted.pl().select(
                member=pl.col("unique_id_l"),
                record=pl.col("unique_id_r"),
                odds=2 ** pl.col("match_weight").round(6),
                **{name: _level(name, compared=name in fields) for name in LEVELS},
            )
            kept.append(pairs.filter(keep))
            found.drop_table_from_database_and_remove_from_cache()
            progress(chunk / chunks)
    return pl.concat(kept)


def _level(name: str, *, compared: bool) -> pl.Expr:
    if not compared:
        return pl.lit("missing")
    names = dict(enumerate(level.name for level in reversed(LEVELS[name])))
    return pl.col(f"gamma_{name}").replace_strict(names, default="missing")


@contextmanager
def _linker(
    frames: Sequence[pl.DataFrame], fields: Sequence[str], model: Model, share: float
) -> Iterator[Linker]:
    """Open a linker for the members, who are the first frame, and any records."""
    usable = {*fields, "names"}
    settings = SettingsCreator(
        link_type="link_only" if len(frames) > 1 else "dedupe_only",
        probability_two_random_records_match=share / max(frames[0].height, 2),
        comparisons=[_comparison(name, model) for name in fields],
        blocking_rules_to_generate_predictions=[block_on(*b) for b in BLOCKS if set(b) <= usable],
        em_convergence=0.001,
    )
    with _ONE_AT_A_TIME, _quiet_database() as database:
        # Splink puts on the left the table whose name sorts first.
        tables = [
            database.register(_for_splink(frame), dataset_display_name=name)
            for name, frame in zip(("members", "records"), frames, strict=False)
        ]
        yield Linker(tables, settings, log_level=None)


def _for_splink(people: pl.DataFrame) -> Any:
    first, last = pl.col("first_name"), pl.col("last_name")
    names = pl.when(first < last).then(first + " " + last).otherwise(last + " " + first)
    derived = {"names": names, "short_for": short_for(first)}
    return people.select("unique_id", *LEVELS, *FORMER_NAMES, **derived).to_arrow()


@contextmanager
def _quiet_database() -> Iterator[DuckDBAPI]:
    """Open DuckDB in memory. It may neither spill patients to disk nor fetch extensions."""
    logger = logging.getLogger("splink")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with duckdb.connect(config={"temp_directory": ""}) as connection:
            connection.execute("SET enable_progress_bar = false")
            connection.execute("SET enable_external_access = false")
            yield DuckDBAPI(connection)
    except Exception as error:
        # Splink exports no class for its errors.
        if not (isinstance(error, duckdb.Error) or type(error).__module__.startswith("splink.")):
            raise
        # Their messages can quote the values being compared.
        cause = error.__cause__ or error
        advice = (
            "Close other programs, or use a computer with more memory."
            if isinstance(cause, duckdb.OutOfMemoryException)
            else "Check that Splink and DuckDB are installed properly."
        )
        message = f"Matching stopped with {type(cause).__name__}; nothing was stored."
        raise SurveilError.because("matching-failed", message, advice) from None
    finally:
        logger.setLevel(level)


def _comparison(name: str, model: Model) -> dict[str, Any]:
    left, right = f"{name}_l", f"{name}_r"
    levels: list[dict[str, Any]] = [
        {"sql_condition": f"{left} IS NULL OR {right} IS NULL", "is_null_level": True}
    ]
    for level in LEVELS[name]:
        m, u = model.chances(name, level)
        levels.append(
            {
                "sql_condition": level.condition.format(l=left, r=right),
                "label_for_charts": f"{name}.{level.name}",
                "m_probability": m,
                "u_probability": u,
            }
        )
        if level.name == "exact" and name in WEIGHED_BY_FREQUENCY:
            levels[-1]["tf_adjustment_column"] = name
    return {"output_column_name": name, "comparison_levels": levels}


def _learnt(linker: Linker, chance: str) -> dict[str, float]:
    # Rounded, because the order in which threads add up changes the last digits.
    return {
        level["label_for_charts"]: float(f"{level[chance]:.3g}")
        for comparison in linker.misc.save_model_to_json()["comparisons"]
        for level in comparison["comparison_levels"]
        if chance in level
    }
