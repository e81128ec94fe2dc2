"""From a plugin's answers to totals with intervals, for estimates and simulations alike."""

from collections.abc import Iterable

import numpy as np
from scipy.special import ndtri

from surveil.common.errors import Problem, SurveilError
from surveil.estimation.answers import anywhere, ask, own_copy
from surveil.estimation.batch import Array, Batch, Estimates
from surveil.estimation.contract import Estimator, Settings
from surveil.estimation.discovery import Plugin
from surveil.estimation.guard import guarded
from surveil.estimation.options import options_changed
from surveil.estimation.table import CaptureTable

# Further into a tail than this, SciPy's quantiles cannot be relied on.
HIGHEST_LEVEL = 0.999999


def check_level(level: float) -> None:
    if not 0 < level <= HIGHEST_LEVEL:
        raise SurveilError(
            Problem(
                "bad-level",
                f"The level must lie between 0 and 1 ({HIGHEST_LEVEL} at most), not {level:.12g}.",
                "For 95%, give 0.95.",
                option="level",
            )
        )


def applies(plugin: Plugin, tables: Iterable[CaptureTable], settings: Settings) -> bool:
    """Whether to run an estimator that was not named. Raises FaultError for a broken plugin."""
    if not (plugin.estimator.needs_anchor or plugin.estimator.uses_anchor):
        return False
    return suits(plugin, tables, settings)


def suits(plugin: Plugin, tables: Iterable[CaptureTable], settings: Settings) -> bool:
    """Whether it offers itself for any of these tables. Raises FaultError for a broken plugin."""
    test = plugin.estimator.applies
    if test is None or options_changed(plugin, settings.options):
        return True
    with guarded(built_in=plugin.built_in):
        return any(test(own_copy(table)) for table in tables)


def feasible_range(estimator: Estimator, batch: Batch) -> tuple[Array, Array]:
    """The fewest and the most cases that each table allows."""
    if not estimator.trusts_review:
        return np.zeros(len(batch.size)), batch.size.sum(axis=1)
    known = (batch.recorded if estimator.trusts_flags else batch.n2) + batch.n6
    return known.sum(axis=1), (batch.size - batch.n15).sum(axis=1)


def estimate_totals(
    plugin: Plugin, batch: Batch, tables: Iterable[CaptureTable], settings: Settings
) -> Estimates:
    """One total for each table, NaN where there is none. Raises FaultError for a broken plugin."""
    with guarded(built_in=plugin.built_in):
        answers = ask(plugin.estimator, batch, tables, settings)
    declined = anywhere(answers.declined.values(), len(batch.n15))

    def by_stratum(amounts: Array) -> Array:
        return np.where(declined[:, None], np.nan, amounts.reshape(len(declined), -1))

    value = by_stratum(answers.value).sum(axis=1)
    se = np.full_like(value, np.nan)
    if answers.se is not None:
        se = np.sqrt((by_stratum(answers.se) ** 2).sum(axis=1))
    margin = -ndtri((1 - settings.level) / 2) * se
    intervals = dict(answers.intervals)
    intervals.setdefault("wald", (value - margin, value + margin))
    fewest, most = feasible_range(plugin.estimator, batch)

    def cut(limit: Array) -> Array:
        return np.where(declined, np.nan, np.clip(limit, fewest, most))

    intervals = {name: (cut(lower), cut(upper)) for name, (lower, upper) in intervals.items()}
    return Estimates(value, se, intervals, answers.notes, answers.declined)
