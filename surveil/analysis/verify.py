"""Working a stored run out again from its imports, and saying where it differs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import msgspec
from sqlalchemy import Connection

from surveil.analysis.analyse import Method, analyse
from surveil.analysis.history import earlier_anchors, timeline
from surveil.analysis.model import Run
from surveil.errors import SurveilError
from surveil.store.imports import get_import
from surveil.tabulation.census import take_census
from surveil.tabulation.tabulate import tabulate_basis

# Wording may improve between releases, and an import may since have been withdrawn.
NOT_COMPARED = {"notes", "cautions", "state"}
# Far below any printed digit, and far above rounding differences between machines.
TOLERANCE = 1e-6


def differences(connection: Connection, run: Run) -> list[str]:
    # An estimator that was broken then gave no number to defend.
    results = tuple(result for result in run.analysis.results if not result.failed)
    stored = replace(run, analysis=replace(run.analysis, results=results))
    try:
        again = _recompute(connection, stored)
    except SurveilError as error:
        return [f"It cannot be recomputed. {error}"]
    return list(_compare(msgspec.to_builtins(stored), msgspec.to_builtins(again), ""))


def _recompute(connection: Connection, run: Run) -> Run:
    old = run.analysis
    method = Method([result.estimator for result in old.results], old.level, old.options)
    census = take_census(connection, old.linkage.basis, months=True)
    analysis = analyse(census, method)
    linkages = [
        tabulate_basis(connection, earlier.linkage.basis) for earlier in run.earlier_anchors
    ]
    return replace(
        run,
        analysis=analysis,
        timeline=timeline(census, analysis, method, run.every, run.day),
        earlier_anchors=earlier_anchors(linkages, analysis, method),
        imports=tuple(get_import(connection, source.id) for source in run.imports),
    )


def _compare(then: Any, now: Any, path: str) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        # What a later release adds, such as another interval, is no difference.
        for key in then:
            if key not in NOT_COMPARED:
                yield from _compare(then[key], now.get(key), f"{path}.{key}".lstrip("."))
    elif isinstance(then, list | tuple) and isinstance(now, list | tuple):
        if len(then) != len(now):
            yield f"{path}: had {len(then)} entries, now {len(now)}"
            return
        for index, (old, new) in enumerate(zip(then, now, strict=True)):
            name = old.get("estimator", old.get("label", index)) if isinstance(old, dict) else index
            yield from _compare(old, new, f"{path}[{name}]")
    elif not _same(then, now):
        yield f"{path}: was {then}, now {now}"


def _same(then: Any, now: Any) -> bool:
    if isinstance(then, float) and isinstance(now, int | float):
        return math.isclose(then, now, rel_tol=0, abs_tol=TOLERANCE * max(1, abs(then) ** 0.5))
    return bool(then == now)
