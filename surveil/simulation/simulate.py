"""Running the installed estimators on simulated cohorts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from surveil.common.arguments import require_sequences
from surveil.common.errors import SurveilError
from surveil.common.progress import Progress, between
from surveil.estimation.batch import Batch, Counts, Estimates, batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import Plugin, broken, failure_note, find_plugin, list_plugins
from surveil.estimation.guard import ContractError
from surveil.estimation.headline import headline_totals
from surveil.estimation.merging import merge_tables
from surveil.estimation.options import effective_options, options_changed
from surveil.estimation.result import HEADLINE, SIGNAL_HEADLINE, THREE_POOL, Options
from surveil.estimation.totals import check_level, estimate_totals, runs_by_default
from surveil.simulation.performance import Performance, RunningSums
from surveil.simulation.random_tables import draw_tables, table_of
from surveil.simulation.scenarios import AnyScenario, has_signals

BY_THE_RULE = "headline"
"""The name of a result that is `three-pool` or the usual headline, as the rule picks each time."""
# An estimator that was not named is run if it applies to any of this many first tables.
TRIAL_TABLES = 50
# How many tables a one-at-a-time plugin gets between two steps of the progress bar.
TABLES_PER_STEP = 100
# An outside estimator that would take more seconds than this on a scenario must be asked for.
MOST_SECONDS = 5
# It is timed for about this long, to find that out.
TIMING_SECONDS = 0.1


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What `simulate` returns."""

    level: float
    replicates: int
    seed: int
    results: tuple[Performance, ...]
    failed: Mapping[str, str]
    """Broken estimators that were not asked for by name, each with the cause."""
    too_slow: tuple[str, ...] = ()
    """Estimators that were left out because they would take long, and were not asked for."""


def simulate(
    scenarios: AnyScenario | Sequence[AnyScenario],
    *,
    replicates: int = 10_000,
    seed: int = 1,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    progress: Progress | None = lambda share: None,
) -> Simulation:
    """Measure the estimators' bias, precision and coverage on cohorts whose truth is known.

    Args:
        scenarios: A `Scenario` or `StratifiedScenario`, or several.
        replicates: How many anchors to draw in each scenario.
        seed: Fixes the random draws.
        estimators: The names of those to run. By default, all that apply and are quick.
            `headline` is whichever the rule for false flags picks, and is shown if there are any.
        level: The level of every interval.
        options: Estimators' options, by estimator and then by key.
        progress: Called with the share done. Raise from it to stop.
    """
    require_sequences(estimators=estimators)
    check_level(level)
    if replicates < 2 or seed < 0:
        message = "A simulation needs at least 2 replicates, and a seed of 0 or more."
        option = "seed" if seed < 0 else "replicates"
        raise SurveilError.because("impossible-simulation", message, option=option)
    scenarios = [scenarios] if isinstance(scenarios, AnyScenario) else scenarios
    simulator = _Simulator(estimators, level, options or {})
    results: list[Performance] = []
    for number, scenario in enumerate(scenarios):
        step = between(progress, number / len(scenarios), (number + 1) / len(scenarios))
        results += simulator.run_scenario(scenario, replicates, seed, step)
    between(progress)(1)
    return Simulation(
        level=level,
        replicates=replicates,
        seed=seed,
        results=tuple(result for result in results if not simulator.left_out(result.estimator)),
        failed=simulator.failed,
        too_slow=tuple(simulator.too_slow),
    )


class _Simulator:
    """The estimators of one simulation, and which of them have turned out broken or slow."""

    def __init__(self, names: Sequence[str], level: float, options: Options) -> None:
        self.asked = list(dict.fromkeys(names))
        self.named = [name for name in self.asked if name != BY_THE_RULE]
        others = () if names else list_plugins()
        self.failed = {info.name: failure_note(info, info.error) for info in others if info.error}
        self.too_slow: list[str] = []
        self.candidates = self.named or [info.name for info in others if not info.error]
        self.level, self.options = level, effective_options(self.named, options)

    def left_out(self, name: str) -> bool:
        return name in self.failed or name in self.too_slow

    def run_scenario(
        self, scenario: AnyScenario, replicates: int, seed: int, progress: Progress
    ) -> list[Performance]:
        usual = SIGNAL_HEADLINE if has_signals(scenario) else HEADLINE
        required = self.named if self.asked else [usual]
        plugins = {name: find_plugin(name) for name in [*required, *self.candidates]}
        sums = {name: RunningSums(scenario, name) for name in self.asked or required}
        if not self.asked and any(one.false_flag_rate for one in scenario.strata):
            sums[BY_THE_RULE] = RunningSums(scenario, BY_THE_RULE)
        done = 0
        for number, (counts, batch) in enumerate(_batches(scenario, replicates, seed)):
            if BY_THE_RULE in sums:
                pair = (
                    estimate_totals(find_plugin(name), batch, (), Settings(self.level))
                    for name in (usual, THREE_POOL)
                )
                sums[BY_THE_RULE].add(headline_totals(batch, *pair), np.ones(len(counts), np.int64))
            for name, plugin in plugins.items():
                settings = Settings(self.level, self.options.get(name, {}))
                try:
                    optional = number == 0 and name not in required
                    if optional and self._worth_running(plugin, settings, counts, replicates):
                        sums[name] = RunningSums(scenario, name)
                    if name in sums and (name in required or not self.left_out(name)):
                        for estimates, repeats in _estimates(plugin, settings, counts, batch):
                            sums[name].add(estimates, repeats)
                            done += int(repeats.sum())
                            progress(done / replicates / len(plugins))
                except ContractError as fault:
                    if name in required:
                        raise broken(plugin.info, fault) from fault.__cause__
                    self.failed[name] = failure_note(plugin.info, fault)
        kept = (one for name, one in sums.items() if not self.left_out(name))
        return [performance for one in kept for performance in one.performances()]

    def _worth_running(
        self, plugin: Plugin, settings: Settings, counts: Counts, replicates: int
    ) -> bool:
        name = plugin.info.name
        trials = map(table_of, counts[:TRIAL_TABLES])
        if self.left_out(name) or not runs_by_default(plugin, trials, settings):
            return False
        timed = not (plugin.built_in or options_changed(plugin, settings.options))
        if timed and _seconds(plugin, settings, counts) * replicates / len(counts) > MOST_SECONDS:
            self.too_slow.append(name)
        return not self.left_out(name)


def _batches(scenario: AnyScenario, replicates: int, seed: int) -> Iterator[tuple[Counts, Batch]]:
    """Draw the scenario's tables, and merge their strata as an estimate would."""
    for drawn in draw_tables(scenario, replicates, seed):
        for tables in merge_tables(drawn):
            yield tables.counts, batch_of(*tables)


def _estimates(
    plugin: Plugin, settings: Settings, counts: Counts, batch: Batch
) -> Iterator[tuple[Estimates, Counts]]:
    """Yield estimates of the tables, each with the number of times that its table was drawn."""
    if plugin.estimator.per_batch:
        yield estimate_totals(plugin, batch, (), settings), np.ones(len(counts), dtype=np.int64)
        return
    distinct, repeats = np.unique(counts, axis=0, return_counts=True)
    for start in range(0, len(distinct), TABLES_PER_STEP):
        some = distinct[start : start + TABLES_PER_STEP]
        estimates = estimate_totals(plugin, batch_of(some), map(table_of, some), settings)
        yield estimates, repeats[start : start + TABLES_PER_STEP]


def _seconds(plugin: Plugin, settings: Settings, counts: Counts) -> float:
    """Predict how long an estimator would take on these tables, from timing the first few."""
    tables = counts if plugin.estimator.per_batch else np.unique(counts, axis=0)

    def timed(some: Counts) -> float:
        started = perf_counter()
        estimate_totals(plugin, batch_of(some), map(table_of, some), settings)
        return perf_counter() - started

    timed(tables[:1])  # The first call may load libraries.
    few = 1
    while (seconds := timed(tables[:few])) < TIMING_SECONDS and few < len(tables):
        few = min(2 * few, len(tables))
    return seconds * len(tables) / few
