"""The estimator for signal streams: the signalled and the rest are scaled up separately.

With 64 recorded cases, 15 cases among 24 reviewed of 120 signalled members, and 4 among 164
reviewed of the 845 others, the estimate is 64 + 120 × 15 / 24 + 845 × 4 / 164 = 159.6.
"""

import numpy as np

from surveil.plugin import Batch, Estimates, Estimator, Settings
from surveil_estimators.classes import added_up, class_cases, signalled, unsignalled
from surveil_estimators.shared import POOL_UNREVIEWED, REST_UNREVIEWED, SIGNALS_UNREVIEWED


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    signals, others = (class_cases(batch, one, settings.level) for one in (signalled, unsignalled))
    recorded = batch.recorded.sum(axis=1)
    total, lower, upper = (recorded + cases for cases in added_up(signals.cases, others.cases))
    # If the signalled are the whole pool and none was reviewed, the total would be a pure guess.
    only_guessed = signals.unreviewed & (others.size == 0)
    return Estimates(
        total,
        np.sqrt(signals.variance + others.variance),
        {"credible": (lower, upper)},
        notes={SIGNALS_UNREVIEWED: signals.unreviewed},
        declined={REST_UNREVIEWED: others.unreviewed, POOL_UNREVIEWED: only_guessed},
        borrowed=signals.borrowed | others.borrowed,
    )


signal_adjusted = Estimator(
    api_version=1,
    description="Streams and anchor together, with signals weighed by how often they prove true",
    citation="The estimate of Ge et al. (2023), with surveil's own interval, which joins two "
    "limits by the method of Zou and Donner (2008)",
    per_batch=_estimate,
    applies=lambda table: table.has_signals,
    borrows_rates=True,
    reveals=(
        "recorded",
        "signalled_positive",
        "signalled_negative",
        "signalled_unsampled",
        "n6 - signalled_positive",
        "n15 - signalled_negative",
        "n37 - signalled_unsampled",
    ),
)
