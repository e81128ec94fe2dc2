"""The estimator that takes no flag on trust: the flagged, signalled and rest are each scaled up.

With 12 cases among 15 reviewed of 67 flagged members, and 19 among 185 reviewed of the 962 others,
the estimate is 67 × 12 / 15 + 962 × 19 / 185 = 152.4.
"""

import numpy as np

from surveil.plugin import Batch, Estimates, Estimator, Settings
from surveil_estimators.classes import added_up, class_cases, flagged, rest, signalled
from surveil_estimators.shared import NO_ANCHOR, REST_UNREVIEWED, SIGNALS_UNREVIEWED

FLAGS_TAKEN_AS_CASES = (
    "The anchor has no result for any flagged member. All of them are counted as cases, and the "
    "interval allows for none."
)


def _estimate(batch: Batch, settings: Settings) -> Estimates:
    flags, signals, others = classes = [
        class_cases(batch, members, settings.level) for members in (flagged, signalled, rest)
    ]
    missed = added_up(signals.cases, others.cases)
    total = added_up(flags.cases, missed)
    borrowed = flags.borrowed | signals.borrowed | others.borrowed
    only_guessed = signals.unreviewed & ~batch.sampled.any(axis=1) & ~borrowed & ~others.unreviewed
    return Estimates(
        total.value,
        np.sqrt(np.sum([each.variance for each in classes], axis=0)),
        {"credible": (total.lower, total.upper)},
        notes={FLAGS_TAKEN_AS_CASES: flags.unreviewed, SIGNALS_UNREVIEWED: signals.unreviewed},
        declined={REST_UNREVIEWED: others.unreviewed, NO_ANCHOR: only_guessed},
        found=flags.cases,
        missed=missed,
        borrowed=borrowed,
    )


three_pool = Estimator(
    api_version=1,
    description="Streams and anchor together, with every kind of flag checked by the anchor",
    citation="The estimate of Ge et al. (2023), with surveil's own interval, which joins three "
    "limits by the method of Zou and Donner (2008)",
    per_batch=_estimate,
    applies=lambda table: table.cells.discordant > 0 or table.drawn_by_risk,
    trusts_flags=False,
    borrows_rates=True,
    reveals=(
        "n2",
        "n4",
        "discordant",
        "signalled_positive",
        "signalled_negative",
        "signalled_unsampled",
        "n6 - signalled_positive",
        "n15 - signalled_negative - discordant",
        "n37 - signalled_unsampled",
    ),
)
