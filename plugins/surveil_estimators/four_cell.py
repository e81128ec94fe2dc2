"""The four-cell estimator (the paper's equations 1 and 2)."""

import numpy as np

from surveil.plugin import Batch, Estimates, Estimator, Settings
from surveil_estimators.numerics import ratio
from surveil_estimators.shared import FIVE_CELLS, NO_ANCHOR, PAPER


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    fraction = ratio(batch.sampled, batch.size)
    return Estimates(
        batch.recorded + ratio(batch.n6, fraction),
        np.sqrt(ratio(batch.n6 * (1 - fraction), fraction**2)),
        declined={NO_ANCHOR: batch.sampled == 0},
    )


four_cell = Estimator(
    api_version=1,
    description="Streams and the anchor's positives, scaled by the sampling fraction",
    citation=f"Chen (2020), as in {PAPER}",
    per_batch=_estimate,
    reveals=FIVE_CELLS,
)
