"""The classical two-source estimators, which use neither negatives nor the cohort's size."""

import numpy as np
from scipy.special import ndtri

from surveil.plugin import Batch, CaptureTable, Estimates, Estimator, Settings
from surveil_estimators.numerics import Limits, ratio
from surveil_estimators.shared import FIVE_CELLS, NO_ANCHOR

NO_OVERLAP = "No case was found by both the streams and the anchor."


def _logit(batch: Batch, level: float) -> dict[str, Limits]:
    """Return Sadinle's transformed logit interval, which exists for a single stratum only."""
    if batch.stratified:
        return {}
    n2, n4, n6 = (cell[:, 0] + 0.5 for cell in (batch.n2, batch.n4, batch.n6))
    hidden = n4 * n6 / n2
    spread = -ndtri((1 - level) / 2) * np.sqrt(1 / n2 + 1 / n4 + 1 / n6 + 1 / hidden)
    factor = np.exp(np.minimum(spread, 100))  # Already far outside any feasible range.
    seen = (batch.recorded + batch.n6)[:, 0] - 0.5
    return {"logit": (seen + hidden / factor, seen + hidden * factor)}


def _chapman(batch: Batch, settings: Settings) -> Estimates:
    n2, product = batch.n2, (batch.recorded + 1) * (batch.n2 + batch.n6 + 1)
    return Estimates(
        product / (n2 + 1) - 1,
        np.sqrt(product * batch.n4 * batch.n6 / ((n2 + 1) ** 2 * (n2 + 2))),
        _logit(batch, settings.level),
        declined={NO_ANCHOR: batch.sampled == 0},
    )


def _lincoln_petersen(batch: Batch, settings: Settings) -> Estimates:
    product = batch.recorded * (batch.n2 + batch.n6)
    return Estimates(
        ratio(product, batch.n2),
        np.sqrt(ratio(product * batch.n4 * batch.n6, batch.n2**3)),
        _logit(batch, settings.level),
        declined={NO_OVERLAP: batch.n2 == 0},
    )


def _has_two_sources(table: CaptureTable) -> bool:
    """Return False if the anchor is the only list, or if the streams made its strata."""
    if table.drawn_by_risk or any(stratum.oversampled for stratum in table.strata):
        return False
    return table.cells.recorded > 0 or not table.has_signals


chapman = Estimator(
    api_version=1,
    description="Classical capture-recapture, corrected for small counts",
    citation="Chapman (1951), with the interval of Sadinle (2009)",
    per_batch=_chapman,
    applies=_has_two_sources,
    reveals=FIVE_CELLS,
)
lincoln_petersen = Estimator(
    api_version=1,
    description="Classical capture-recapture",
    citation="Petersen (1896) and Lincoln (1930), with the interval of Sadinle (2009)",
    per_batch=_lincoln_petersen,
    applies=_has_two_sources,
    reveals=FIVE_CELLS,
)
