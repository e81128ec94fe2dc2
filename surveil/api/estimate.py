"""Estimating from what is stored."""

from collections.abc import Sequence

from surveil.analysis.analyse import Method, analyse
from surveil.analysis.model import Analysis
from surveil.estimation.result import Options
from surveil.files import StrPath
from surveil.store.connection import reading
from surveil.tabulation.basis import resolve
from surveil.tabulation.census import take_census
from surveil.tabulation.model import Selection


def estimate(
    db: StrPath,
    selection: Selection | None = None,
    *,
    estimators: Sequence[str] = (),
    level: float = 0.95,
    options: Options | None = None,
) -> Analysis:
    """Link, run the estimators (by default all that apply) and check. Nothing is stored."""
    with reading(db) as connection:
        census = take_census(connection, resolve(connection, selection or Selection()))
    return analyse(census, Method(estimators, level, options or {}))
