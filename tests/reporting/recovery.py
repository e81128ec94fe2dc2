"""A reader who works out every count that a report determines, from its printed figures alone."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.stats import hypergeom


def recover(report):
    """Yield what was worked out and its value. The capture cells, if printed, are not used."""
    yield from by_subtraction(report)
    yield from from_streams(report)
    yield from from_estimates(report)


def snapshots(report):
    """The whole cohort at each time for which something is printed."""
    now = {"anchor": report["anchor"]["name"], "recorded": report["recorded"]}
    now["members"] = report["cohort_size"]
    previous = [report["previous"]["figures"]] if report["previous"] else []
    found = [now | {"result": report["results"][0]}, *previous]
    found += [*report["timeline"], *report["earlier_anchors"]]
    return [snapshot for snapshot in found if snapshot["recorded"] is not None]


def by_subtraction(report):
    size, recorded = report["cohort_size"], report["recorded"]
    series = {0, size or 0, *(snapshot["recorded"] for snapshot in snapshots(report))}
    for first, second in combinations(sorted(series), 2):
        yield "a difference between times", second - first
    sizes = {snapshot["members"] for snapshot in snapshots(report)} - {None}
    for first, second in combinations(sorted({0, *sizes}), 2):
        yield "a difference between sizes", second - first
    rows = [(r["members"], r["recorded"]) for r in report["strata"] + report["groups"]]
    for table in (report["strata"], report["groups"]):
        if named := [row for row in table if not row["pooled"]]:
            members, cases = (sum(row[key] for row in named) for key in ("members", "recorded"))
            rows.append((size - members, recorded - cases))
    # The reader may know that one stratum lies inside one group.
    for stratum, group in product(report["strata"], report["groups"]):
        if 0 <= group["members"] - stratum["members"] <= 20:
            yield "a group less a stratum", abs(group["recorded"] - stratum["recorded"])
    for members, cases in rows:
        yield from (("a row", count) for count in (members, cases, members - cases))


def from_streams(report):
    """Bound each combination of streams by integer programming."""
    streams, recorded = report["streams"], report["recorded"]
    yield from (("an overlap", overlap["cases"]) for overlap in report["overlap"])
    if recorded is None or not streams:
        return
    member_of = np.array(list(product([0, 1], repeat=len(streams)))[1:]).T
    alone = member_of * (member_of.sum(axis=0) == 1)
    equations = [(np.ones(member_of.shape[1]), recorded)]
    for index, stream in enumerate(streams):
        equations += [(member_of[index], stream["cases"]), (alone[index], stream["only"])]
    left, right = zip(*(e for e in equations if e[1] is not None), strict=True)
    known = LinearConstraint(np.array(left), right, right)

    def bound(objective):
        return round(milp(objective, constraints=known, integrality=1, bounds=Bounds(0)).fun)

    wanted = [*np.eye(member_of.shape[1]), *member_of, *(1 - member_of), *(member_of - alone)]
    for count in wanted:
        if (least := bound(count)) and least == -bound(-count):
            yield "a combination of streams", least


def pool_samples(size, recorded, result):
    """Every (n6, n15, n37) that gives a printed five-cell estimate and its exact interval."""
    if not result or "exact" not in result["intervals"] or size == recorded:
        return None
    low, high = (int(limit) - recorded for limit in result["intervals"]["exact"])
    return _solve(size - recorded, result["estimate"] - recorded, low, high)


@cache
def _solve(pool, missed, low, high):
    m, n6 = np.meshgrid(np.arange(1, pool + 1), np.arange(int(missed) + 2))
    fits = (n6 <= m) & (abs(pool * n6 / m - missed) <= 0.5 + 1e-9)
    m, n6 = m[fits], n6[fits]
    for cases, inside in ((low, True), (high, True), (low - 1, False), (high + 1, False)):
        if 0 <= cases <= pool:
            found = np.arange(cases + 1)[:, None]
            chances = np.exp(hypergeom.logpmf(found, pool, cases, m))
            tail = np.minimum((chances * (found <= n6)).sum(0), (chances * (found >= n6)).sum(0))
            fits = tail > 0.025 - 1e-9 if inside else tail <= 0.025 + 1e-9
            m, n6 = m[fits], n6[fits]
    assert len(m), "the reader's model of the estimator is wrong"
    return np.stack([n6, m - n6, pool - m], axis=1)


def from_estimates(report):
    size, solved = report["cohort_size"], []
    for snapshot in snapshots(report):
        samples = pool_samples(snapshot["members"], snapshot["recorded"], snapshot["result"])
        if samples is not None:
            solved.append((snapshot["anchor"], samples))
            yield from _certain("a cell behind an estimate", samples)
    for (anchor, first), (other, second) in combinations(solved, 2):
        if anchor == other:
            yield from _certain("a change in a cell", _differences(first, second))
    rest = pool_samples(size, report["recorded"], report["results"][0])
    for row in report["groups"] + report["strata"]:
        samples = pool_samples(row["members"], row["recorded"], row["result"])
        if samples is not None:
            yield from _certain("a cell behind a row's estimate", samples)
            rest = None if rest is None else _differences(rest, samples)
    if rest is not None:
        yield from _certain("a cell of the remaining rows", rest[(rest >= 0).all(axis=1)])


def _differences(first, second):
    return np.unique((first[:, None] - second[None]).reshape(-1, 3), axis=0)


def _certain(what, candidates):
    for column in candidates.T:
        if column.min() == column.max():
            yield what, abs(int(column[0]))
