"""Running the installed estimators on simulated cohorts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from surveil.errors import SurveilError
from surveil.estimation.batch import Batch, Counts, Estimates, batch_of
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import Plugin, broken, failure_note, find_plugin, list_plugins
from surveil.estimation.guard import FaultError
from surveil.estimation.options import effective_options
from surveil.estimation.result import HEADLINE, Options
from surveil.estimation.totals import applies, check_level, estimate_totals
from surveil.planning.simulated_cohorts import AnyScenario, draw_tables, table_of
from surveil.planning.simulation_summary import Performance, Tally

# An estimator that was not named is run if it applies to any of the first so many tables.
TRIAL_TABLES = 50
# How many tables a one-at-a-time plugin gets between two steps of the progress bar.
SLICE = 100


@dataclass(frozen=True, kw_only=True)
class Simulation:
    level: float
    replicates: int
    seed: int
    results: tuple[Performance, ...]
    failed: Mapping[str, str]
    """Broken estimators that were not asked for by name, each with the cause."""


def simulate(
    scenarios: AnyScenario | Sequence[AnyScenario],
    *,
    replicates: int = 10_000,
    seed: int = 1,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Simulation:
    """How the named estimators, or all that apply, perform where the truth is known.

    `progress` is called with the share of the work that is done.
    """
    check_level(level)
    if replicates < 2 or seed < 0:
        raise SurveilError("A simulation needs at least 2 replicates, and a seed of 0 or more.")
    scenarios = [scenarios] if isinstance(scenarios, AnyScenario) else scenarios
    run = _Run(estimators, level, options or {})
    results: list[Performance] = []
    for number, scenario in enumerate(scenarios):
        tallies: dict[str, Tally] = {}
        for share in run.fill(tallies, scenario, replicates, seed):
            progress((number + share) / len(scenarios))
        for name, tally in tallies.items():
            results += [] if name in run.failed else tally.performances()
    return Simulation(
        level=level,
        replicates=replicates,
        seed=seed,
        results=tuple(result for result in results if result.estimator not in run.failed),
        failed=run.failed,
    )


class _Run:
    """The estimators of one simulation, and which of them have turned out to be broken."""

    def __init__(self, names: Sequence[str], level: float, options: Options) -> None:
        self.required = {name: find_plugin(name) for name in names or [HEADLINE]}
        others = () if names else list_plugins()
        self.failed = {info.name: failure_note(info, info.error) for info in others if info.error}
        plugins = self.required | {i.name: find_plugin(i.name) for i in others if not i.error}
        options = effective_options(names, options)
        self.plugins = {
            name: (plugin, Settings(level, options.get(name, {})))
            for name, plugin in plugins.items()
        }

    def fill(
        self, tallies: dict[str, Tally], scenario: AnyScenario, replicates: int, seed: int
    ) -> Iterator[float]:
        """Tally each estimator over the replicates, yielding the share done."""
        done = 0.0
        for number, counts in enumerate(draw_tables(scenario, replicates, seed)):
            batch = batch_of(counts)
            for name, (plugin, settings) in self.plugins.items():
                try:
                    if number == 0 and self._wanted(plugin, settings, counts):
                        tallies[name] = Tally(scenario, name)
                    if name in tallies and name not in self.failed:
                        for estimates, repeats in _estimates(plugin, settings, counts, batch):
                            tallies[name].add(estimates, repeats)
                            done += repeats.sum() / replicates / len(self.plugins)
                            yield done
                except FaultError as fault:
                    if name in self.required:
                        raise broken(plugin.info, fault) from fault.__cause__
                    self.failed[name] = failure_note(plugin.info, fault)
        yield 1

    def _wanted(self, plugin: Plugin, settings: Settings, counts: Counts) -> bool:
        trials = map(table_of, counts[:TRIAL_TABLES])
        return plugin.info.name in self.required or applies(plugin, trials, settings)


def _estimates(
    plugin: Plugin, settings: Settings, counts: Counts, batch: Batch
) -> Iterator[tuple[Estimates, Counts]]:
    """Estimates of the tables, each with the number of times that its table was drawn."""
    if plugin.estimator.per_batch:
        yield estimate_totals(plugin, batch, (), settings), np.ones(len(counts), dtype=np.int64)
        return
    distinct, repeats = np.unique(counts, axis=0, return_counts=True)
    for start in range(0, len(distinct), SLICE):
        some = distinct[start : start + SLICE]
        estimates = estimate_totals(plugin, batch_of(some), map(table_of, some), settings)
        yield estimates, repeats[start : start + SLICE]
