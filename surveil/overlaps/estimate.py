"""From the streams' capture histories to a range for the count, with no anchor."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from statistics import mean

from surveil.analysis.method import Method
from surveil.analysis.model import Combination
from surveil.common.errors import Problem, SurveilError
from surveil.common.text import counted, listed
from surveil.estimation.engine import estimate_without_anchor
from surveil.estimation.result import Interval, Result
from surveil.estimation.table import CaptureTable, Cells, Stratum
from surveil.overlaps.checks import overlap_cautions
from surveil.overlaps.model import Exploration, StreamCases, StreamPair

FOR_TWO_LISTS = "chapman"
NOTHING_SHARED = "They share no case, so nothing shows how many they both miss."


def explore(table: CaptureTable, method: Method) -> Exploration:
    """`table` has no anchor results."""
    cases = table.cases_by_streams
    streams = _streams(table.streams, cases)
    used = [stream for stream in streams if stream.cases]
    if len(used) < 2:
        empty = listed(f'"{stream.name}"' for stream in streams if not stream.cases)
        raise SurveilError(
            Problem(
                "too-few-streams",
                "An overlap needs two or more streams with cases, and there "
                f"{'is' if used else 'are'} {counted(len(used), 'such stream')}. "
                f"No case is in {empty}.",
                "Check that the right files were read, and any date that you gave.",
            )
        )
    shared = _shared(cases)
    pairs = tuple(
        _pair(one, other, shared[one.name, other.name], table, method)
        for one, other in combinations(used, 2)
    )
    results = estimate_without_anchor(
        table, estimators=method.estimators, level=method.level, options=method.options
    )
    # One pair among several leaves cases out, and often comes to fewer than were recorded.
    of_every_stream = [*results, pairs[0].result] if len(pairs) == 1 else results
    found = Exploration(
        cohort_size=table.cells.size if table.size_known else None,
        level=method.level,
        recorded=table.cells.recorded,
        coverage=1 - mean(stream.only / stream.cases for stream in used),
        streams=streams,
        combinations=tuple(Combination(streams=some, cases=count) for some, count in cases.items()),
        pairs=pairs,
        results=results,
        range=_range(of_every_stream, table),
    )
    return replace(found, cautions=tuple(overlap_cautions(found)))


def _streams(names: Sequence[str], cases: Mapping[tuple[str, ...], int]) -> tuple[StreamCases, ...]:
    return tuple(
        StreamCases(
            name=name,
            cases=sum(count for some, count in cases.items() if name in some),
            only=cases.get((name,), 0),
        )
        for name in names
    )


def _shared(cases: Mapping[tuple[str, ...], int]) -> Counter[tuple[str, str]]:
    shared: Counter[tuple[str, str]] = Counter()
    for some, count in cases.items():
        for pair in combinations(some, 2):
            shared[pair] += count
    return shared


def _pair(
    one: StreamCases, other: StreamCases, both: int, table: CaptureTable, method: Method
) -> StreamPair:
    result = Result(FOR_TWO_LISTS, notes=(NOTHING_SHARED,))
    if both:
        # The second stream takes the place of an anchor's positives.
        neither = table.cells.size - (one.cases + other.cases - both)
        cells = Cells(n15=0, n2=both, n4=one.cases - both, n6=other.cases - both, n37=neither)
        two = CaptureTable((Stratum(cells),), size_known=table.size_known)
        result = method.one(FOR_TWO_LISTS, two)
    return StreamPair(streams=(one.name, other.name), both=both, result=result)


def _range(results: Sequence[Result], table: CaptureTable) -> Interval | None:
    fewest, most = table.cells.feasible_range
    estimates = [min(max(r.estimate, fewest), most) for r in results if r.estimate is not None]
    return (min(estimates), max(estimates)) if estimates else None
