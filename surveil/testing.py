"""A conformance check for estimator plugins, to call from their own test suites."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from surveil.common.captured_output import owning_output
from surveil.common.errors import SurveilError
from surveil.estimation.batch import Array, Estimates, Tables, batch_of, batch_of_table
from surveil.estimation.contract import Estimator, Settings
from surveil.estimation.discovery import Plugin, check_declaration, find_plugin
from surveil.estimation.guard import ContractError
from surveil.estimation.options import option_values
from surveil.estimation.result import OptionValue, PluginInfo
from surveil.estimation.table import CaptureTable
from surveil.estimation.totals import estimate_totals, runs_by_default
from surveil.estimation.trial_tables import trial_tables

__all__ = ["check_estimator"]


def check_estimator(
    estimator: Estimator | str,
    *,
    options: Mapping[str, OptionValue] | None = None,
    tables: Sequence[CaptureTable] = (),
) -> None:
    """Raise AssertionError unless an estimator, or the one installed by that name, conforms.

    On ordinary and awkward tables, and on any `tables` of your own, it must answer or decline
    with no error, printing or numerical warning; give the same answer twice, alone or in a batch;
    and widen its intervals with the level. It must answer at least one table.

    Args:
        estimator: An `Estimator`, or the name of an installed one.
        options: Values for its options, by key.
        tables: More tables to try it on, if it needs data that the check's own lack.
    """
    __tracebackhide__ = True  # pytest then shows the author's own line.
    try:
        if isinstance(estimator, str):
            estimator = find_plugin(estimator).estimator
        plugin = Plugin(PluginInfo("estimator", "", ""), check_declaration(estimator))
        settings = Settings(options=option_values(plugin, options or {}))
    except (ContractError, SurveilError) as error:
        raise AssertionError(f"The estimator cannot be run: {error}") from error
    trials = trial_tables() | {f"your table {n}": table for n, table in enumerate(tables, start=1)}
    if problems := list(_problems(plugin, settings, trials)):
        raise AssertionError("\n  ".join(["The estimator does not conform:", *problems]))


def _problems(
    plugin: Plugin, settings: Settings, trials: Mapping[str, CaptureTable]
) -> Iterator[str]:
    answered, sound = False, []
    for name, table in trials.items():
        try:
            answered |= _check_table(plugin, settings, table)
            sound.append(table)
        except ContractError as fault:
            counts = ", ".join(f"{k}={n}" for k, n in vars(table.cells).items() if n)
            yield f"On {name} ({counts}), it {fault}."
    if not answered and len(sound) == len(trials):
        yield "It declined every table. Pass one that it can answer in `tables`."
    try:
        _check_batch(plugin, settings, [table for table in sound if not table.stratified])
    except ContractError as fault:
        yield f"On several tables at once, it {fault}."


def _check_table(plugin: Plugin, settings: Settings, table: CaptureTable) -> bool:
    """Return True if the estimator answered, and raise ContractError if it misbehaved."""
    runs_by_default(plugin, [table], settings)
    first = _totals(plugin, settings, [table])
    if not np.array_equal(_numbers(first), _numbers(_totals(plugin, settings, [table])), True):
        raise ContractError("gave two different answers: seed any random draws")
    narrow = _totals(plugin, replace(settings, level=0.5), [table]).intervals
    for name in first.intervals.keys() & narrow.keys():
        (lower, upper), (inner_lower, inner_upper) = first.intervals[name], narrow[name]
        if inner_upper[0] - inner_lower[0] > (upper[0] - lower[0]) * (1 + 1e-9):
            raise ContractError(f'gave a "{name}" interval that is wider at 50% than at 95%')
    return not np.isnan(first.value[0])


def _check_batch(plugin: Plugin, settings: Settings, tables: Sequence[CaptureTable]) -> None:
    if plugin.estimator.per_batch and tables:
        together = _numbers(_totals(plugin, settings, tables))
        for table, numbers in zip(tables, together.T, strict=True):
            alone = _numbers(_totals(plugin, settings, [table]))[:, 0]
            if len(alone) != len(numbers) or not np.allclose(alone, numbers, 1e-9, equal_nan=True):
                raise ContractError("gave other answers than for each table alone")


def _totals(plugin: Plugin, settings: Settings, tables: Sequence[CaptureTable]) -> Estimates:
    with warnings.catch_warnings(), owning_output():
        warnings.simplefilter("error", RuntimeWarning)
        batch = batch_of(*Tables.of(*tables)) if tables[1:] else batch_of_table(tables[0])
        return estimate_totals(plugin, batch, tables, settings)


def _numbers(totals: Estimates) -> Array:
    limits = [limit for pair in totals.intervals.values() for limit in pair]
    return np.stack([array for array in (totals.value, totals.se, *limits) if array is not None])
