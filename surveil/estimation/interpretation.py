"""From one table's total to a result for people: its notes, and the figures that follow from it."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from surveil.estimation.batch import Estimates, Mask
from surveil.estimation.discovery import Plugin
from surveil.estimation.result import Figure, Result
from surveil.estimation.table import CaptureTable
from surveil.text import listed


def interpret(
    plugin: Plugin, table: CaptureTable, totals: Estimates, feasible: tuple[int, int]
) -> Result:
    """Word the first of `totals`, which is that of `table`."""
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
    result = Result(name, value, se, intervals, next(iter(intervals), None))
    rounding = 1e-12 * most
    trusting = plugin.estimator.trusts_flags and plugin.estimator.trusts_review
    if value < fewest - rounding:
        notes.append("The estimate is below the number of cases already known.")
    elif value > most + rounding:
        notes.append("The estimate is above the number of members who could be cases.")
    else:
        result = _with_figures(result, table, trusts_flags=trusting)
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
