"""Estimating one capture table with the installed estimators."""

from collections.abc import Sequence
from dataclasses import replace

from surveil.arguments import require_sequences
from surveil.estimation.batch import Batch, batch_of, counts_of, ranks_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import Plugin, broken, failure_note, find_plugin, list_plugins
from surveil.estimation.guard import FaultError
from surveil.estimation.interpretation import interpret
from surveil.estimation.merging import merge_strata
from surveil.estimation.options import effective_options
from surveil.estimation.result import Options, PluginInfo, Result, default_headline
from surveil.estimation.table import CaptureTable
from surveil.estimation.totals import applies, check_level, estimate_totals, feasible_range
from surveil.estimation.validation import check_table


def estimate_table(
    table: CaptureTable,
    *,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    merge: bool = True,
) -> tuple[Result, ...]:
    """The results of the named estimators, or else of the headline and all others that apply.

    A broken estimator raises PluginError if it is named or is the headline. Otherwise it is
    listed as failed.

    Args:
        table: The counts, as from `parse_cells`, `read_table` or a linkage.
        estimators: The names of those to run, the headline first.
        level: The level of every interval.
        options: Estimators' options, by estimator and then by key.
        merge: Whether to merge strata when one has no result. If not, there is then no total.
    """
    require_sequences(estimators=estimators)
    check_level(level)
    check_table(table)
    headline = default_headline(table)
    required = [find_plugin(name) for name in dict.fromkeys(estimators or [headline])]
    options = effective_options(estimators, options or {})
    table = replace(table, strata=tuple(stratum for stratum in table.strata if stratum.cells.size))
    if merge:
        table = merge_strata(table)
    batch = batch_of(counts_of(table)[None], ranks_of(table))
    results = []
    for plugin in required:
        settings = Settings(level, options.get(plugin.info.name, {}))
        try:
            results.append(_estimate(plugin, table, batch, settings))
        except FaultError as fault:
            raise broken(plugin.info, fault) from fault.__cause__
    for info in () if estimators else list_plugins():
        settings = Settings(level, options.get(info.name, {}))
        if info.name != headline and (result := _if_it_applies(info, table, batch, settings)):
            results.append(result)
    return tuple(results)


def _estimate(plugin: Plugin, table: CaptureTable, batch: Batch, settings: Settings) -> Result:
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
            wanted = applies(plugin, [table], settings)
            return _estimate(plugin, table, batch, settings) if wanted else None
        except FaultError as fault:
            cause = str(fault)
    return Result(info.name, notes=(failure_note(info, cause),), failed=True)
