"""A reader who bounds every count behind public reports, rounded or not, by integer programming."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.reporting.recovery import snapshots

# A member is recorded, signalled or neither. Each printed column adds up some of the three.
COLUMNS = {"members": (1, 1, 1), "recorded": (1, 0, 0), "signalled": (0, 1, 0)}
KINDS = COLUMNS | {"neither": (0, 0, 1), "not recorded": (0, 1, 1), "either": (1, 1, 0)}
MEMBERS = Bounds(0, 10**5)


def small_counts(*reports):
    """The counts from 1 to 10, or differences of counts, that the reports leave no doubt of."""
    return _small(_exact_counts([dict(_ranges(report)) for report in reports]))


def small_counts_in_set(reports):
    """The same for the reports of every hospital, which add up to the whole cohort."""
    span = _spans(reports[0])
    whole = next(filter(None, (report["whole_cohort"] for report in reports)), {})
    rows = [_total(report) | {"label": str(report["question"]["where"])} for report in reports]
    return _small(_exact_counts([dict(_table(rows, whole, span))]))


def _small(counts):
    return {(name, count) for name, count in counts if 0 < count < 11}


def _exact_counts(known):
    exact = [{name: low for name, (low, high) in ranges.items() if low == high} for ranges in known]
    for counts in exact:
        yield from counts.items()
    for first, second in combinations(exact, 2):
        yield from ((("change in", *n), abs(second[n] - first[n])) for n in first.keys() & second)
    series = [(name[1], n) for counts in exact for name, n in counts.items() if name[0] == "series"]
    for (kind, first), (other, second) in combinations(series, 2):
        if kind == other:
            yield ("two of a series", kind), abs(second - first)


def _spans(report):
    step, below = report["round_to"] or 1, report["suppress_below"]

    def span(printed, result=None):
        if not printed:
            return (0, np.inf) if printed is None else (0, 0)
        low, high = max(printed - step // 2, below), printed + (step - 1) // 2
        # A lower limit is at least the recorded cases, and was rounded down.
        trusts_flags = result and result["estimator"] != "three-pool"
        limits = trusts_flags and result["intervals"].get(result["main_interval"])
        return low, min(high, limits[0] + step - 1) if limits and limits[0] else high

    return span


def _total(report):
    figures = {key: report[key] for key in ("recorded", "signalled")}
    return figures | {"members": report["cohort_size"], "result": report["results"][0]}


def _ranges(report):
    span, total = _spans(report), _total(report)
    for left in report["left_out"]:
        yield ("left out", left["reason"]), span(left["members"])
        with_them = np.add(span(report["cohort_size"]), span(left["members"]))
        if left["code"] == "added":
            yield ("series", "members", "the roster"), tuple(with_them)
    if lost := report["after_loss"]:
        yield from ((("after a loss", key), span(lost[key])) for key in lost)
    if whole := report["whole_cohort"]:
        yield from _table([total | {"label": "chosen"}, {"label": "the others"}], whole, span)
    if report["recorded"] is None:
        return
    for index, point in enumerate([total, *snapshots(report)[1:], *report["follow_up"]]):
        recorded, signalled = span(point["recorded"], point["result"]), span(point.get("signalled"))
        yield ("series", "members", index), span(point.get("members"))
        yield ("series", "recorded", index), recorded
        yield ("series", "signalled", index), signalled
        yield ("series", "either", index), tuple(np.add(recorded, signalled))
    yield from _table(report["groups"] + report["strata"] or [{"label": "all"}], total, span)
    yield from _streams(report, span)


def _table(rows, total, span):
    each = np.eye(len(rows))
    places = [*each, each.sum(axis=0)]
    bound = _bounder(
        (
            np.kron(place, kinds),
            span(row.get(key), row.get("result") if key == "recorded" else None),
        )
        for place, row in zip(places, [*rows, total], strict=True)
        for key, kinds in COLUMNS.items()
    )
    for kind, kinds in KINDS.items():
        for place, row in zip(each, rows, strict=True):
            yield (kind, row["label"]), bound(np.kron(place, kinds))
        yield ("series", kind, "by rows"), bound(np.kron(places[-1], kinds))
        hidden = [row.get(kind if kind in COLUMNS else "signalled") is None for row in rows]
        yield (kind, "all that are withheld"), bound(np.kron(hidden, kinds))


def _streams(report, span):
    """The unknowns are the members in each combination of streams. No trusted flag is false."""
    streams = report["streams"]
    if not streams:
        return
    member_of = np.array(list(product([0, 1], repeat=len(streams)))[1:]).T
    trusted = np.array([not stream["signal"] for stream in streams])
    times, names = member_of[trusted].sum(axis=0), [stream["name"] for stream in streams]
    known = [
        (times > 0, span(report["recorded"], report["results"][0])),
        (times == 0, span(report["signalled"])),
    ]
    for flags, stream in zip(member_of, streams, strict=True):
        known.append((flags, span(stream["flagged" if stream["signal"] else "cases"])))
        known.append((flags * (times == 1), span(stream["only"])))
    wanted = {("overlap", *np.compress(f, names)): (f == member_of.T).all(1) for f in member_of.T}
    for overlap in report["overlap"]:
        pattern = np.isin(names, overlap["streams"])[trusted]
        cases = (pattern == member_of[trusted].T).all(axis=1)
        known.append((cases, span(overlap["cases"])))
        wanted["cases in", *overlap["streams"]] = cases
    wanted["in several",] = member_of.sum(axis=0) > 1
    for name, flags in zip(names, member_of, strict=True):
        for among, members in (("all", 1), ("recorded", times > 0), ("signalled", times == 0)):
            wanted["in", name, among] = flags * members
            wanted["not in", name, among] = (1 - flags) * members
    bound = _bounder(known)
    yield from ((name, bound(members)) for name, members in wanted.items())
    for stream in streams:
        for step in stream["steps"]:
            yield ("series", f"steps of {stream['name']}", step["text"]), span(step["members"])


def _bounder(known):
    """A function that gives two values that a count can have, which differ unless it is certain."""
    sums, spans = zip(*known, strict=True)
    known = LinearConstraint(np.array(sums, float), *zip(*spans, strict=True))
    solutions = []

    def bound(count):
        for direction in (1.0, -1.0):
            if len({solution @ count for solution in solutions}) < 2:
                found = milp(direction * count, constraints=known, integrality=1, bounds=MEMBERS)
                assert found.success, "the reader's model of the report is wrong"
                solutions.append(found.x.round().astype(int))
        values = [int(solution @ count) for solution in solutions]
        return min(values), max(values)

    return bound
