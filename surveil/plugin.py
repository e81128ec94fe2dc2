"""All that an estimator plugin imports.

A plugin is an `Estimator`, named by an entry point in the group `surveil.estimators`:

    from surveil.plugin import Decline, Estimate, Estimator

    def scale_up(stratum, settings):
        cells = stratum.cells
        if cells.sampled == 0:
            return Decline("The anchor has no results.")
        return Estimate(cells.size * (cells.n2 + cells.n6) / cells.sampled)

    estimator = Estimator(api_version=1, description="The anchor, scaled up", per_stratum=scale_up)

It is given counts, never patients, and never a stratum without members. It must give the same
answer for the same table, and must not print.
"""

from surveil.estimation.batch import Array, Batch, Estimates, WithLimits, risk_odds_ratio
from surveil.estimation.contract import API_VERSION, Decline, Estimate, Estimator, Option, Settings
from surveil.estimation.merging import merge_pools, pool_targets
from surveil.estimation.table import CaptureTable, Cells, CohortTable, History, Stratum

__all__ = [
    "API_VERSION",
    "Array",
    "Batch",
    "CaptureTable",
    "Cells",
    "CohortTable",
    "Decline",
    "Estimate",
    "Estimates",
    "Estimator",
    "History",
    "Option",
    "Settings",
    "Stratum",
    "WithLimits",
    "merge_pools",
    "pool_targets",
    "risk_odds_ratio",
]
