"""Estimating from what is stored."""

from collections.abc import Sequence

from surveil.analysis.analyse import analyse
from surveil.analysis.audit import audit
from surveil.analysis.method import Method
from surveil.analysis.model import Analysis
from surveil.common.files import StrPath
from surveil.common.options import with_option_docs
from surveil.common.progress import Progress, between
from surveil.estimation.result import Options
from surveil.model.requests import MethodRequest
from surveil.model.selection import Selection
from surveil.store.database.connection import reading
from surveil.tabulation.basis import resolve
from surveil.tabulation.cohort_counts import count_cohort


@with_option_docs(MethodRequest)
def estimate(
    db: StrPath,
    selection: Selection | None = None,
    *,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
    allow_dependent: bool = False,
    progress: Progress | None = None,
) -> Analysis:
    """Link, run the estimators and check. Nothing is stored.

    Args:
        options: Estimators' options, by estimator and then by key.
    """
    method = Method(estimators, level, options or {}, allow_dependent)
    with reading(db) as connection:
        basis = resolve(connection, selection or Selection())
        found = audit(connection, basis, allow_dependent=allow_dependent)
        cohort_counts = count_cohort(connection, basis, progress=between(progress, 0.1, 0.9))
    analysis = analyse(cohort_counts, method, found)
    between(progress)(1)
    return analysis
