"""The estimator for streams that flag falsely: the flagged are a pool too."""

import numpy as np

from surveil.plugin import Batch, Estimates, Estimator, Settings
from surveil_estimators.pools import Pools
from surveil_estimators.shared import FIVE_CELLS, FLAGS_UNREVIEWED, POOL_UNREVIEWED

OVERTURNED = (
    "The anchor found that some flagged members are not cases. This estimate allows for "
    "such false flags; five-cell counts every unreviewed flag as a case."
)
NONE_OVERTURNED = (
    "The table has no flagged member whom the anchor found negative, so nothing was adjusted. "
    "If you typed the table in and there were some, add their count as `discordant`."
)


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    # Each stratum's flagged members, then each stratum's others.
    positive = np.hstack([batch.n2, batch.n6])
    pools = Pools(
        known=np.zeros_like(positive),
        positive=positive,
        negative=np.hstack([batch.discordant, batch.n15 - batch.discordant]),
        unsampled=np.hstack([batch.n4, batch.n37]),
    )
    flags_unreviewed, others_unreviewed = np.hsplit(pools.unreviewed, 2)
    overturned = batch.discordant.sum(axis=1) > 0
    return Estimates(
        pools.cases.sum(axis=1),
        np.sqrt(pools.variance.sum(axis=1)),
        {"credible": pools.credible_interval(settings.level, capped=False)},
        notes={OVERTURNED: overturned, NONE_OVERTURNED: ~overturned},
        declined={FLAGS_UNREVIEWED: flags_unreviewed, POOL_UNREVIEWED: others_unreviewed},
    )


ppv_adjusted = Estimator(
    api_version=1,
    description="Streams and anchor together, allowing for false flags",
    citation="The estimate of Ge et al. (2023), with surveil's own interval",
    per_batch=_estimate,
    reveals=(*FIVE_CELLS, "discordant", "n15 - discordant"),
    applies=lambda table: table.cells.discordant > 0,
    trusts_flags=False,
)
