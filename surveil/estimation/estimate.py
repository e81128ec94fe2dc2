"""Estimating one capture table with the installed estimators."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from surveil.common.arguments import require_sequences
from surveil.common.errors import SurveilError
from surveil.common.text import listed
from surveil.estimation.batch import Estimates, Mask, Tables, batch_of, batch_of_table
from surveil.estimation.comparing import share
from surveil.estimation.contract import Settings
from surveil.estimation.discovery import Plugin, broken, failure_note, find_plugin, list_plugins
from surveil.estimation.guard import ContractError
from surveil.estimation.losses import add_losses, with_later_flags_negative
from surveil.estimation.merging import merge_strata
from surveil.estimation.options import effective_options, options_changed
from surveil.estimation.result import Figure, Options, PluginInfo, Result, default_headline
from surveil.estimation.table import CaptureTable, Cells, Stratum, check_table
from surveil.estimation.totals import (
    accepts_any,
    check_level,
    estimate_totals,
    feasible_range,
    runs_by_default,
)

BORROWED = (
    "For some kinds of member here, no chart was reviewed. They are taken to be cases as often as "
    "such members are in the whole cohort."
)


def estimate_table(
    table: CaptureTable,
    *,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    merge: bool = True,
) -> tuple[Result, ...]:
    """Run the named estimators, or else the headline and all others that apply.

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
    required = [
        find_plugin(name) for name in dict.fromkeys(estimators or [default_headline(table)])
    ]
    effective = effective_options(estimators, options or {})
    table = replace(table, strata=tuple(stratum for stratum in table.strata if stratum.cells.size))
    estimation = _TableEstimation(table, level, effective, merge=merge)
    results = [estimation.required(plugin) for plugin in required]
    for info in () if estimators else list_plugins():
        # Setting an option asks for its estimator, even if the value is the default. Passing
        # back the whole set of defaults, as a stored run does, is not such a request.
        given = (options or {}).get(info.name)
        asked = given and options_changed(find_plugin(info.name), given)
        wanted = _always if asked else runs_by_default
        if info.name != results[0].estimator and (result := estimation.optional(info, wanted)):
            results.append(result)
    return tuple(results)


def estimate_without_anchor(
    table: CaptureTable, *, estimators: Sequence[str], level: float, options: Options
) -> tuple[Result, ...]:
    """Run the named estimators, or else all that need no anchor. There is no headline."""
    check_level(level)
    usable = tuple(info.name for info in list_plugins() if not info.needs_anchor)
    for option, names in (("estimators", estimators), ("options", options)):
        for name in names:
            if find_plugin(name).estimator.needs_anchor:
                remedy = f"Choose from those that do not: {', '.join(usable)}."
                message = f'The estimator "{name}" needs an anchor.'
                raise SurveilError.because("needs-anchor", message, remedy, option=option)
    estimation = _TableEstimation(table, level, effective_options(estimators, options), merge=False)
    if estimators:
        return tuple(estimation.required(find_plugin(name)) for name in dict.fromkeys(estimators))
    # A plugin that did not load might need no anchor, so it is listed as failed.
    candidates = (info for info in list_plugins() if info.name in usable or info.error)
    return tuple(filter(None, (estimation.optional(info, accepts_any) for info in candidates)))


def _always(*_: object) -> bool:
    return True


class _TableEstimation:
    """One table, with the level and options to estimate it by."""

    def __init__(self, table: CaptureTable, level: float, options: Options, *, merge: bool) -> None:
        self.unmerged, self.level, self.options = table, level, options
        self.table = merge_strata(table) if merge else table
        self.batch = batch_of_table(self.table)

    def required(self, plugin: Plugin) -> Result:
        """Run an estimator, and raise PluginError if it is broken."""
        try:
            return self._estimate(plugin)
        except ContractError as fault:
            raise broken(plugin.info, fault) from fault.__cause__

    def optional(
        self, info: PluginInfo, wanted: Callable[[Plugin, list[CaptureTable], Settings], bool]
    ) -> Result | None:
        """Run an estimator if it is `wanted`. A broken one gives a failed result."""
        cause = info.error
        if cause is None:
            plugin = find_plugin(info.name)
            try:
                is_wanted = wanted(plugin, [self.table], self._settings(plugin))
                return self._estimate(plugin) if is_wanted else None
            except ContractError as fault:
                cause = str(fault)
        return Result(info.name, notes=(failure_note(info, cause),), failed=True)

    def _settings(self, plugin: Plugin) -> Settings:
        return Settings(self.level, self.options.get(plugin.info.name, {}))

    def _estimate(self, plugin: Plugin) -> Result:
        if not self.table.strata:
            return Result(plugin.info.name, notes=("There are no members to count.",))
        estimator, settings = plugin.estimator, self._settings(plugin)
        table, batch = self.table, self.batch
        if estimator.borrows_rates and table.cohort and table.drawn_by_risk:
            table, batch = self.unmerged, batch_of_table(self.unmerged)
        counted = table
        losses = table.losses if estimator.needs_anchor or estimator.uses_anchor else None
        if losses and losses.flagged_later and _ignores_flags(plugin, settings):
            table = with_later_flags_negative(table)
            batch = batch_of_table(table)
        totals = estimate_totals(plugin, batch, [table], settings)
        fewest, most = (int(limit[0]) for limit in feasible_range(estimator, batch))
        if losses and table.losses:
            # Any lost member who counts as negative could be a case.
            most = min(most + losses.members - table.losses.flagged_later, table.cells.size)
            totals = add_losses(totals, table, self.level, (fewest, most))
        return _as_result(plugin, counted, totals, (fewest, most))


def _ignores_flags(plugin: Plugin, settings: Settings) -> bool:
    """Return True if the estimator gives a trial table the same total with no member flagged.

    The user's own table would not do, since its two totals can be equal by chance.
    """
    pair = (Cells(173, 11, 47, 19, 781), Cells(173, 0, 0, 30, 828))
    tables = [CaptureTable((Stratum(cells),)) for cells in pair]
    try:
        totals = estimate_totals(plugin, batch_of(*Tables.of(*tables)), tables, settings)
    except ContractError:  # It cannot do without streams.
        return False
    return math.isclose(*totals.value, rel_tol=1e-12)


def _as_result(
    plugin: Plugin, table: CaptureTable, totals: Estimates, feasible: tuple[int, int]
) -> Result:
    """Turn the totals of a single table into a result, with notes on anything odd."""
    name, (fewest, most) = plugin.info.name, feasible
    if reasons := tuple(_notes(totals.declined, table)):
        bounds = f"between {fewest:,} and {most:,}" if table.size_known else f"at least {fewest:,}"
        return Result(name, notes=(*reasons, f"The number of cases is {bounds}."))
    value = float(totals.value[0])
    se = None if totals.se is None or math.isnan(totals.se[0]) else float(totals.se[0])
    intervals = {
        key: (float(lower[0]), float(upper[0]))
        for key, (lower, upper) in totals.intervals.items()
        if not math.isnan(lower[0])
    }
    notes = list(_notes(totals.notes, table))
    if not table.size_known and any(upper >= most for _, upper in intervals.values()):
        intervals = {}
        notes.append("It has no interval, since the overlaps set no upper limit.")
    if borrowed := totals.borrowed is not None and bool(totals.borrowed.any()):
        notes.append(BORROWED)
    result = Result(name, value, se, intervals, next(iter(intervals), None), borrowed=borrowed)
    rounding = 1e-12 * most
    trusting = plugin.estimator.trusts_flags and plugin.estimator.trusts_review
    if value < fewest - rounding:
        notes.append("The estimate is below the number of cases already known.")
    elif value > most + rounding:
        notes.append("The estimate is above the number of members who could be cases.")
    else:
        result = _with_figures(result, table, trusts_flags=trusting)
        result = _with_own_figures(result, totals, table.cells, most)
    if (
        result.interval
        and not result.interval[0] - rounding <= value <= result.interval[1] + rounding
    ):
        notes.append("The estimate lies outside its own interval.")
    if fewest < most and result.interval and result.interval[0] == result.interval[1]:
        notes.append("Its interval has no width here, although the count is not certain.")
    return replace(result, notes=tuple(notes))


def _notes(masks: Mapping[str, Mask], table: CaptureTable) -> Iterator[str]:
    for text, mask in masks.items():
        if not mask.any():
            continue
        if mask.ndim == 1 or not table.stratified:
            yield text
        else:
            labels = [f'"{table.strata[index].label}"' for index in np.flatnonzero(mask[0])]
            where = "Stratum" if len(labels) == 1 else f"{len(labels):,} strata,"
            yield f"{where} {listed(labels)}: {text}"


def _with_figures(result: Result, table: CaptureTable, *, trusts_flags: bool) -> Result:
    """Add the prevalence, the missed cases and the completeness."""
    cells, estimate = table.cells, result.estimate or 0.0

    def figure(formula: Callable[[float], float]) -> Figure:
        if result.interval is None:
            return Figure(formula(estimate))
        lower, upper = sorted(map(formula, result.interval))
        return Figure(formula(estimate), (lower, upper))

    if table.size_known:
        result = replace(result, prevalence=figure(lambda cases: cases / cells.size))
    if not trusts_flags:  # Some recorded cases are then false, and would hide missed ones.
        return result
    completeness = figure(lambda cases: cells.recorded / cases if cases else 0.0)
    return replace(
        result,
        missed=figure(lambda cases: max(cases - cells.recorded, 0.0)),
        completeness=completeness if estimate else None,
    )


def _with_own_figures(result: Result, totals: Estimates, cells: Cells, most: int) -> Result:
    """Take the missed cases and the completeness from the estimator, if it gave them."""
    if totals.found is None or totals.missed is None:
        return result
    found, missed = (
        Figure(float(value[0]), (float(lower[0]), float(upper[0])))
        for value, lower, upper in (totals.found, totals.missed)
    )
    lower, upper = np.clip(missed.interval or (), cells.n6, most - cells.recorded).tolist()
    limits = min(lower, missed.value), max(upper, missed.value)
    return replace(result, missed=Figure(missed.value, limits), completeness=share(found, missed))
