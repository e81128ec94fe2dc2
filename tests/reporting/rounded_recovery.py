"""A reader who bounds every count behind rounded reports, by integer programming."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.reporting.recovery import snapshots


def exact_counts(*reports):
    """Yield each count, or difference of counts, that the reports leave only one value for."""
    known = [dict(_ranges(report)) for report in reports]
    for ranges in known:
        yield from ((name, low) for name, (low, high) in ranges.items() if low == high)
    times = [span for ranges in known for name, span in ranges.items() if name[0] == "time"]
    pairs = [(("two times",), *pair) for pair in combinations(times, 2)]
    for first, second in combinations(known, 2):
        pairs += [(name, first[name], second[name]) for name in first.keys() & second.keys()]
    for name, (low, high), (other_low, other_high) in pairs:
        if low == high and other_low == other_high:
            yield ("change in", *name), abs(other_low - low)


def _ranges(report):
    step, below = report["round_to"] or 1, report["suppress_below"]

    def span(printed, result=None):
        if not printed:
            return 0, 0
        low, high = max(printed - step // 2, below), printed + (step - 1) // 2
        # A lower limit is at least the recorded cases, and was rounded down.
        limits = result and result["intervals"].get(result["main_interval"])
        return low, min(high, limits[0] + step - 1) if limits and limits[0] else high

    if report["recorded"] is None:
        return
    size, total = span(report["cohort_size"]), span(report["recorded"], report["results"][0])
    for index, snapshot in enumerate(snapshots(report)):
        yield ("time", index), span(snapshot["recorded"], snapshot["result"])
    if rows := report["groups"] + report["strata"]:
        each, labels = np.eye(len(rows)), [row["label"] for row in rows]
        for key, whole in (("members", size), ("recorded", total)):
            spans = [span(row[key], row["result"] if key == "recorded" else None) for row in rows]
            bound = _bounder([*each, each.sum(axis=0)], [*spans, whole])
            yield from (((key, label), bound(row)) for label, row in zip(labels, each, strict=True))
            yield ("time" if key == "recorded" else key, "by rows"), bound(each.sum(axis=0))
    yield from _stream_ranges(report, span, total)


def _stream_ranges(report, span, total):
    names = [stream["name"] for stream in report["streams"]]
    if not names:
        return
    member_of = np.array(list(product([0, 1], repeat=len(names)))[1:]).T
    alone, each = member_of * (member_of.sum(axis=0) == 1), np.eye(member_of.shape[1])
    labels = [tuple(np.compress(flags, names)) for flags in member_of.T]
    printed = []
    for index, stream in enumerate(report["streams"]):
        printed += [(member_of[index], stream["cases"]), (alone[index], stream["only"])]
    if overlap := {tuple(one["streams"]): one["cases"] for one in report["overlap"]}:
        printed += [(row, overlap.get(label, 0)) for row, label in zip(each, labels, strict=True)]
    printed = [(row, span(count)) for row, count in printed if count is not None]
    bound = _bounder(*zip((each.sum(axis=0), total), *printed, strict=True))
    yield from ((("overlap", *label), bound(row)) for label, row in zip(labels, each, strict=True))
    yield from ((("stream", name), bound(row)) for name, row in zip(names, member_of, strict=True))


def _bounder(sums, spans):
    known = LinearConstraint(np.array(sums), *zip(*spans, strict=True))

    def least(objective):
        found = milp(objective, constraints=known, integrality=1, bounds=Bounds(0))
        assert found.success, "the reader's model of the report is wrong"
        return round(found.fun)

    return lambda count: (least(count), -least(-count))
