"""Estimating one capture table with the installed estimators."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from surveil.estimation.batch import CELL_NAMES, Batch, batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import Plugin, broken, find_plugin, list_plugins
from surveil.estimation.guard import FaultError, guarded
from surveil.estimation.interpretation import interpret
from surveil.estimation.options import effective_options, option_values, parse_options
from surveil.estimation.result import HEADLINE, Options, OptionValue, PluginInfo, Result
from surveil.estimation.table import CaptureTable
from surveil.estimation.totals import check_level, estimate_totals, feasible_range
from surveil.estimation.validation import check_table

__all__ = ["effective_options", "estimate_table", "estimate_with", "parse_options", "single_batch"]


def estimate_table(
    table: CaptureTable,
    *,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
) -> tuple[Result, ...]:
    """The results of the named estimators, or else of the headline and all others that apply.

    A broken estimator raises PluginError if it is named or is the headline. Otherwise it is
    listed as failed.
    """
    check_level(level)
    check_table(table)
    required = [find_plugin(name) for name in dict.fromkeys(estimators or [HEADLINE])]
    options = effective_options(estimators, options or {})
    table = replace(table, strata=tuple(stratum for stratum in table.strata if stratum.cells.size))
    batch = single_batch(table)
    results = []
    for plugin in required:
        settings = Settings(level, options.get(plugin.info.name, {}))
        try:
            results.append(estimate_with(plugin, table, batch, settings))
        except FaultError as fault:
            raise broken(plugin.info, fault) from fault.__cause__
    for info in () if estimators else list_plugins():
        settings = Settings(level, options.get(info.name, {}))
        if info.name != HEADLINE and (result := _if_it_applies(info, table, batch, settings)):
            results.append(result)
    return tuple(results)


def single_batch(table: CaptureTable) -> Batch:
    counts = [list(vars(stratum.cells).values()) for stratum in table.strata]
    return batch_of(np.array(counts, dtype=np.int64).reshape(1, -1, len(CELL_NAMES)))


def estimate_with(plugin: Plugin, table: CaptureTable, batch: Batch, settings: Settings) -> Result:
    if not table.strata:
        return Result(plugin.info.name, notes=("There are no members to count.",))
    totals = estimate_totals(plugin, batch, [table], settings)
    fewest, most = feasible_range(plugin.estimator, batch)
    return interpret(plugin, table, totals, (int(fewest[0]), int(most[0])))


def _if_it_applies(
    info: PluginInfo, table: CaptureTable, batch: Batch, settings: Settings
) -> Result | None:
    cause = info.error
    if cause is None:
        plugin = find_plugin(info.name)
        try:
            wanted = _applies(plugin, table, settings.options)
            return estimate_with(plugin, table, batch, settings) if wanted else None
        except FaultError as fault:
            cause = str(fault)
    note = f"This estimator, from {info.distribution} {info.version}, {cause}."
    return Result(info.name, notes=(note,), failed=True)


def _applies(plugin: Plugin, table: CaptureTable, options: Mapping[str, OptionValue]) -> bool:
    # Setting one of an estimator's options is a way of asking for it.
    if plugin.estimator.applies is None or options != option_values(plugin, {}):
        return True
    with guarded(built_in=plugin.built_in):
        return bool(plugin.estimator.applies(table if plugin.built_in else deepcopy(table)))
