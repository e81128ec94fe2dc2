"""How the count moves with the sensitivity and specificity of the anchor's review."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from surveil.analysis.method import Method
from surveil.analysis.model import ReviewAccuracy
from surveil.estimation.discovery import find_plugin
from surveil.estimation.options import option_values
from surveil.estimation.result import Result
from surveil.estimation.table import CaptureTable

ALLOWING_FOR_REVIEW_ERRORS = "imperfect-review"
USUAL_VALUES = {"sensitivity": (1.0, 0.95, 0.9), "specificity": (1.0, 0.99, 0.98)}


def review_accuracies(
    table: CaptureTable, results: Sequence[Result], method: Method
) -> Iterator[ReviewAccuracy]:
    """For the usual values and the given ones, the highest first."""
    name = ALLOWING_FOR_REVIEW_ERRORS
    if not any(result.estimator == name and result.estimate is not None for result in results):
        return
    options = option_values(find_plugin(name), method.options.get(name, {}))
    given = {key: float(options[key]) for key in USUAL_VALUES}
    grid = (sorted({*usual, given[key]}, reverse=True) for key, usual in USUAL_VALUES.items())
    for sensitivity, specificity in product(*grid):
        values = {"sensitivity": sensitivity, "specificity": specificity}
        if sensitivity + specificity > 1 + 1e-9:
            result = replace(method, options={name: values}).one(name, table)
        else:
            result = Result(name, notes=("Such a review would be no better than chance.",))
        yield ReviewAccuracy(
            sensitivity=sensitivity, specificity=specificity, result=result, given=values == given
        )
