"""Asking a plugin about some tables, and checking that what comes back makes sense."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from surveil.estimation.batch import Array, Batch, Estimates, Mask
from surveil.estimation.contract import Decline, Estimate, Estimator, Settings
from surveil.estimation.guard import FaultError
from surveil.estimation.table import CaptureTable


def ask(
    estimator: Estimator, batch: Batch, tables: Iterable[CaptureTable], settings: Settings
) -> Estimates:
    """The plugin's answers as arrays, NaN where it gave no number.

    `tables` holds the same tables as `batch`, for a plugin that takes them one at a time.
    """
    if estimator.per_batch:
        return _checked_batch(estimator.per_batch(batch, settings), batch.n15.shape)
    answers = []
    for table in map(own_copy, tables):
        if estimator.per_table:
            answers.append(_checked(estimator.per_table(table, settings)))
        elif estimator.per_stratum:
            answers += [_checked(estimator.per_stratum(one, settings)) for one in table.strata]
    by_stratum = estimator.per_stratum is not None and batch.stratified
    return _as_arrays(answers, batch.n15.shape if by_stratum else (len(answers),))


def own_copy(table: CaptureTable) -> CaptureTable:
    """A copy whose one changeable part, the strata's values, a plugin cannot change for others."""
    strata = tuple(replace(stratum, values=dict(stratum.values)) for stratum in table.strata)
    return replace(table, strata=strata)


def anywhere(masks: Iterable[Mask], tables: int) -> Mask:
    """The tables for which any of the masks holds, in any stratum."""
    found = np.zeros(tables, dtype=bool)
    for mask in masks:
        found |= mask.reshape(tables, -1).any(axis=1)
    return found


def _checked(answer: object) -> Estimate | Decline:
    if isinstance(answer, Decline):
        _check_texts([answer.reason], "a reason")
        return answer
    if not isinstance(answer, Estimate):
        raise FaultError(f"returned a {type(answer).__name__}, not an Estimate or a Decline")
    if isinstance(answer.notes, str):
        raise FaultError("returned its notes as one text, not as a list of texts")
    _check_texts(answer.notes, "a note")
    _check_amounts(_number(answer.value), _number(0 if answer.se is None else answer.se))
    _check_texts(answer.intervals, "an interval name")
    for name, limits in answer.intervals.items():
        if np.shape(limits) != (2,):
            raise FaultError(f'returned a "{name}" interval that is not a pair of limits')
        _check_limits(name, _number(limits[0]), _number(limits[1]))
    return answer


def _checked_batch(answers: object, shape: tuple[int, ...]) -> Estimates:
    if not isinstance(answers, Estimates):
        raise FaultError(f"returned a {type(answers).__name__}, not Estimates")
    _check_texts([*answers.notes, *answers.declined], "a note or reason")
    _check_texts(answers.intervals, "an interval name")
    se = np.zeros(shape) if answers.se is None else answers.se
    masks = [*answers.notes.values(), *answers.declined.values()]
    limits = [limit for pair in answers.intervals.values() for limit in pair]
    shapes = [(array, (shape, shape[:1])) for array in (answers.value, se, *masks)]
    for array, allowed in shapes + [(limit, (shape[:1],)) for limit in limits]:
        if not isinstance(array, np.ndarray) or array.shape not in allowed:
            raise FaultError(f"returned something other than an array of shape {allowed[0]}")
    if any(mask.dtype != bool for mask in masks):
        raise FaultError("marked its notes or reasons with an array that is not boolean")
    answered = ~anywhere(answers.declined.values(), shape[0])
    _check_amounts(answers.value[answered], se[answered])
    for name, (lower, upper) in answers.intervals.items():
        _check_limits(name, lower[answered], upper[answered])
    return answers


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise FaultError(f"returned a {type(value).__name__} where a number belongs")
    return float(value)


def _check_texts(texts: Iterable[object], what: str) -> None:
    if not all(isinstance(text, str) and text.strip() for text in texts):
        raise FaultError(f"returned {what} that is empty or is not text")


def _check_amounts(value: Array | float, se: Array | float) -> None:
    for what, amount in (("an estimate", value), ("a standard error", se)):
        # The ceiling keeps squares and sums finite.
        if not np.all((amount >= 0) & (amount < 1e100)):
            raise FaultError(f"returned {what} that is negative, infinite or not a number")


def _check_limits(name: str, lower: Array | float, upper: Array | float) -> None:
    if not np.all(lower <= upper):
        raise FaultError(f'returned a "{name}" interval that is reversed or is not a number')


def _as_arrays(answers: list[Estimate | Decline], shape: tuple[int, ...]) -> Estimates:
    value, se = np.full((2, *shape), math.nan)
    limits: Mapping[str, Array] = defaultdict(lambda: np.full((2, *shape), math.nan))
    notes: Mapping[str, Mask] = defaultdict(lambda: np.zeros(shape, dtype=bool))
    declined: Mapping[str, Mask] = defaultdict(lambda: np.zeros(shape, dtype=bool))
    for index, answer in zip(np.ndindex(shape), answers, strict=True):
        if isinstance(answer, Decline):
            declined[answer.reason][index] = True
            continue
        value[index], se[index] = answer.value, math.nan if answer.se is None else answer.se
        for note in answer.notes:
            notes[note][index] = True
        if len(shape) == 1:  # The limits of strata do not add up to limits for their total.
            for name, pair in answer.intervals.items():
                limits[name][:, index[0]] = pair
    intervals = {name: (lower, upper) for name, (lower, upper) in limits.items()}
    return Estimates(value, se, intervals, dict(notes), dict(declined))
