"""The seven-cell estimator: five-cell, once final negative records have left the pool."""

from dataclasses import replace

import numpy as np

from surveil.plugin import Batch, CaptureTable, Estimates, Estimator, Settings
from surveil_estimators.exact import exact_interval
from surveil_estimators.five_cell import fpc1_variance, pool_of
from surveil_estimators.shared import FIVE_CELLS

NO_NEGATIVES = "No member has a final negative record, so this adds nothing to five-cell."
REST_UNREVIEWED = "The anchor has no result for any member of whom the streams say nothing."
NOT_FINAL = (
    "The anchor found cases among members with a final negative record. "
    "Those records cannot all be final, so this estimate is probably too low."
)


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    rest = replace(
        batch,
        n15=batch.n15 - batch.n1,
        n37=batch.n37 - batch.n3,
        # The anchor outranks a negative record: these are known cases, outside the pool.
        n2=batch.n2 + batch.false_negatives,
        n6=batch.n6 - batch.false_negatives,
    )
    pool = pool_of(rest)
    negatives = (batch.n1 + batch.n3 + batch.false_negatives).sum(axis=1)
    return Estimates(
        pool.cases,
        np.sqrt(fpc1_variance(rest)),
        {} if batch.stratified else {"exact": exact_interval(pool, settings.level)},
        notes={NOT_FINAL: batch.false_negatives.sum(axis=1) > 0},
        declined={NO_NEGATIVES: negatives == 0, REST_UNREVIEWED: pool.unreviewed},
    )


def _has_final_negatives(table: CaptureTable) -> bool:
    cells = table.cells
    return cells.n1 + cells.n3 + cells.false_negatives > 0


seven_cell = Estimator(
    api_version=1,
    description="Streams and anchor together, using final negative records too",
    citation="Lyles et al. (2023); the variance and the exact interval are surveil's",
    per_batch=_estimate,
    reveals=(
        *FIVE_CELLS,
        "discordant",
        "n1",
        "n3",
        "false_negatives",
        "n15 - n1",
        "n15 - n1 - discordant",
        "n37 - n3",
        "n6 - false_negatives",
    ),
    applies=_has_final_negatives,
)
