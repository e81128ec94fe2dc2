"""Calling a plugin, checking its answers, and adding them up to totals with intervals.

If a plugin answers 40 (SE 3) and 60 (SE 4) for two strata, the total is 100 with SE 5. It gets the
95% Wald interval 90.2 to 109.8, which is then cut to the counts that the table allows.
Estimates and simulations both go through here.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from surveil.common.errors import SurveilError
from surveil.estimation.batch import Array, Batch, Estimates, Mask, WithLimits
from surveil.estimation.contract import Decline, Estimate, Estimator, Settings
from surveil.estimation.discovery import Plugin
from surveil.estimation.guard import ContractError, guarded
from surveil.estimation.options import options_changed
from surveil.estimation.table import CaptureTable

# Further into a tail than this, SciPy's quantiles cannot be relied on.
HIGHEST_LEVEL = 0.999999

Part = TypeVar("Part", WithLimits, tuple[float, float, float])


def check_level(level: float) -> None:
    if not 0 < level <= HIGHEST_LEVEL:
        raise SurveilError.because(
            "bad-level",
            f"The level must lie between 0 and 1 ({HIGHEST_LEVEL} at most), not {level:.12g}.",
            "For 95%, give 0.95.",
            option="level",
        )


def runs_by_default(plugin: Plugin, tables: Iterable[CaptureTable], settings: Settings) -> bool:
    """Return True if an estimator should run beside an anchor although it was not named."""
    if not (plugin.estimator.needs_anchor or plugin.estimator.uses_anchor):
        return False
    return accepts_any(plugin, tables, settings)


def accepts_any(plugin: Plugin, tables: Iterable[CaptureTable], settings: Settings) -> bool:
    """Return True if the estimator applies to any of the tables, or was given an option."""
    test = plugin.estimator.applies
    if test is None or options_changed(plugin, settings.options):
        return True
    with guarded(built_in=plugin.built_in):
        return any(test(_copy_for_plugin(table)) for table in tables)


def feasible_range(estimator: Estimator, batch: Batch) -> tuple[Array, Array]:
    """Return the fewest and the most cases that each table allows."""
    if not estimator.trusts_review:
        return np.zeros(len(batch.size)), batch.size.sum(axis=1)
    known = (batch.recorded if estimator.trusts_flags else batch.n2) + batch.n6
    return known.sum(axis=1), (batch.size - batch.n15).sum(axis=1)


def estimate_totals(
    plugin: Plugin, batch: Batch, tables: Iterable[CaptureTable], settings: Settings
) -> Estimates:
    """Return each table's total, or NaN if it has none. A broken plugin raises ContractError."""
    with guarded(built_in=plugin.built_in):
        answers = _call_plugin(plugin.estimator, batch, tables, settings)
    declined = _in_any_stratum(answers.declined.values(), len(batch.n15))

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
    return replace(answers, value=value, se=se, intervals=intervals)


def _call_plugin(
    estimator: Estimator, batch: Batch, tables: Iterable[CaptureTable], settings: Settings
) -> Estimates:
    """Call a plugin, check its answers, and return them as arrays with NaN for no number.

    `tables` holds the same tables as `batch`, for a plugin that takes them one at a time.
    """
    if estimator.per_batch:
        return _checked_batch(estimator.per_batch(batch, settings), batch.n15.shape)
    answers = []
    for table in map(_copy_for_plugin, tables):
        if estimator.per_table:
            answers.append(_checked(estimator.per_table(table, settings)))
        elif estimator.per_stratum:
            answers += [_checked(estimator.per_stratum(one, settings)) for one in table.strata]
    by_stratum = estimator.per_stratum is not None and batch.stratified
    return _as_arrays(answers, batch.n15.shape if by_stratum else (len(answers),))


def _copy_for_plugin(table: CaptureTable) -> CaptureTable:
    """Copy the strata's values, the only mutable part, so one plugin cannot affect another."""
    strata = tuple(replace(stratum, values=dict(stratum.values)) for stratum in table.strata)
    return replace(table, strata=strata)


def _in_any_stratum(masks: Iterable[Mask], tables: int) -> Mask:
    """Return, for each table, whether any of the masks is true in any stratum."""
    found = np.zeros(tables, dtype=bool)
    for mask in masks:
        found |= mask.reshape(tables, -1).any(axis=1)
    return found


def _checked(answer: object) -> Estimate | Decline:
    if isinstance(answer, Decline):
        _check_texts([answer.reason], "a reason")
        return answer
    if not isinstance(answer, Estimate):
        raise ContractError(f"returned a {type(answer).__name__}, not an Estimate or a Decline")
    if isinstance(answer.notes, str):
        raise ContractError("returned its notes as one text, not as a list of texts")
    _check_texts(answer.notes, "a note")
    _check_estimate_and_se(_number(answer.value), _number(0 if answer.se is None else answer.se))
    _check_texts(answer.intervals, "an interval name")
    for name, limits in answer.intervals.items():
        if np.shape(limits) != (2,):
            raise ContractError(f'returned a "{name}" interval that is not a pair of limits')
        _check_limits(name, _number(limits[0]), _number(limits[1]))
    for part in _parts(answer.found, answer.missed):
        _check_part(*map(_number, part))
    return answer


def _checked_batch(answers: object, shape: tuple[int, ...]) -> Estimates:
    if not isinstance(answers, Estimates):
        raise ContractError(f"returned a {type(answers).__name__}, not Estimates")
    _check_texts([*answers.notes, *answers.declined], "a note or reason")
    _check_texts(answers.intervals, "an interval name")
    se = np.zeros(shape) if answers.se is None else answers.se
    masks = [*answers.notes.values(), *answers.declined.values()]
    parts = _parts(answers.found, answers.missed)
    limits = [limit for some in (*answers.intervals.values(), *parts) for limit in some]
    if answers.borrowed is not None:
        masks.append(answers.borrowed)
    shapes = [(array, (shape, shape[:1])) for array in (answers.value, se, *masks)]
    for array, allowed in shapes + [(limit, (shape[:1],)) for limit in limits]:
        if not isinstance(array, np.ndarray) or array.shape not in allowed:
            raise ContractError(f"returned something other than an array of shape {allowed[0]}")
    if any(mask.dtype != bool for mask in masks):
        raise ContractError("marked its notes or reasons with an array that is not boolean")
    answered = ~_in_any_stratum(answers.declined.values(), shape[0])
    _check_estimate_and_se(answers.value[answered], se[answered])
    for name, (lower, upper) in answers.intervals.items():
        _check_limits(name, lower[answered], upper[answered])
    for part in parts:
        _check_part(*(array[answered] for array in part))
    return answers


def _parts(found: Part | None, missed: Part | None) -> list[Part]:
    parts = [part for part in (found, missed) if part is not None]
    if len(parts) == 1 or any(not isinstance(part, tuple) or len(part) != 3 for part in parts):
        raise ContractError("did not give both `found` and `missed` as a number with two limits")
    return parts


def _check_part(value: Array | float, lower: Array | float, upper: Array | float) -> None:
    if not np.all((value >= 0) & (lower <= value) & (value <= upper) & (upper < 1e100)):
        raise ContractError("returned `found` or `missed` cases that lie outside their limits")


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ContractError(f"returned a {type(value).__name__} where a number belongs")
    return float(value)


def _check_texts(texts: Iterable[object], what: str) -> None:
    if not all(isinstance(text, str) and text.strip() for text in texts):
        raise ContractError(f"returned {what} that is empty or is not text")


def _check_estimate_and_se(value: Array | float, se: Array | float) -> None:
    for what, amount in (("an estimate", value), ("a standard error", se)):
        # The ceiling keeps squares and sums finite.
        if not np.all((amount >= 0) & (amount < 1e100)):
            raise ContractError(f"returned {what} that is negative, infinite or not a number")


def _check_limits(name: str, lower: Array | float, upper: Array | float) -> None:
    if not np.all(lower <= upper):
        raise ContractError(f'returned a "{name}" interval that is reversed or is not a number')


def _as_arrays(answers: list[Estimate | Decline], shape: tuple[int, ...]) -> Estimates:
    value, se = np.full((2, *shape), math.nan)
    limits: Mapping[str, Array] = defaultdict(lambda: np.full((2, *shape), math.nan))
    notes: Mapping[str, Mask] = defaultdict(lambda: np.zeros(shape, dtype=bool))
    declined: Mapping[str, Mask] = defaultdict(lambda: np.zeros(shape, dtype=bool))
    parts, borrowed = np.full((2, 3, shape[0]), math.nan), np.zeros(shape, dtype=bool)
    for index, answer in zip(np.ndindex(shape), answers, strict=True):
        if isinstance(answer, Decline):
            declined[answer.reason][index] = True
            continue
        value[index], se[index] = answer.value, math.nan if answer.se is None else answer.se
        borrowed[index] = answer.borrowed
        for note in answer.notes:
            notes[note][index] = True
        if len(shape) == 1:  # The limits of strata do not add up to limits for their total.
            for name, pair in answer.intervals.items():
                limits[name][:, index[0]] = pair
            if answer.found and answer.missed:
                parts[..., index[0]] = answer.found, answer.missed
    intervals = {name: (lower, upper) for name, (lower, upper) in limits.items()}
    found, missed = (None if np.isnan(part).all() else WithLimits(*part) for part in parts)
    return Estimates(value, se, intervals, dict(notes), dict(declined), found, missed, borrowed)
