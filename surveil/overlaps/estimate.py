"""From the streams' capture histories to a range for the count, with no anchor.

With 60 cases in one stream, 50 in another and 30 in both, 80 are recorded, and Chapman's estimate
for the pair is 99.4. Each estimator that needs no anchor gives its own count from all the streams.
The range runs from the lowest of these to the highest.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import combinations
from statistics import mean

from scipy.special import betaincinv

from surveil.analysis.method import Method
from surveil.analysis.model import Combination
from surveil.cautions import Caution, caution, without_anchor
from surveil.common.errors import SurveilError
from surveil.common.messages import command, option
from surveil.common.text import counted, listed
from surveil.estimation.estimate import estimate_without_anchor
from surveil.estimation.result import Interval, Result
from surveil.estimation.table import CaptureTable, Cells, Stratum
from surveil.overlaps.model import AnchorNeed, Exploration, StreamCases, StreamPair

# Chao and Tsay's threshold, at or below which dependence cannot be estimated.
LOW_COVERAGE = 0.55
PAIR_ESTIMATOR = "chapman"
NOTHING_SHARED = "They share no case, so nothing shows how many they both miss."


def explore(table: CaptureTable, method: Method) -> Exploration:
    """Estimate the count from a table that has capture histories and no anchor results."""
    cases = table.cases_by_streams
    streams = tuple(_stream(name, cases) for name in table.streams)
    used = [stream for stream in streams if stream.cases]
    if len(used) < 2:
        empty = listed(f'"{stream.name}"' for stream in streams if not stream.cases)
        raise SurveilError.because(
            "too-few-streams",
            "An overlap needs two or more streams with cases, and there "
            f"{'is' if used else 'are'} {counted(len(used), 'such stream')}. "
            f"No case is in {empty}.",
            "Check that the right files were read, and any date that you gave.",
        )
    shared = _cases_by_pair(cases)
    pairs = tuple(
        _pair(one, other, shared[one.name, other.name], table, method)
        for one, other in combinations(used, 2)
    )
    results = estimate_without_anchor(
        table, estimators=method.estimators, level=method.level, options=method.options
    )
    # A pair's estimate enters the range only if there is no other stream, whose cases it ignores.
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
    return replace(found, cautions=tuple(_cautions(found)))


def _stream(name: str, cases: Mapping[tuple[str, ...], int]) -> StreamCases:
    flagged = sum(count for some, count in cases.items() if name in some)
    return StreamCases(name=name, cases=flagged, only=cases.get((name,), 0))


def _cases_by_pair(cases: Mapping[tuple[str, ...], int]) -> Counter[tuple[str, str]]:
    shared: Counter[tuple[str, str]] = Counter()
    for some, count in cases.items():
        for pair in combinations(some, 2):
            shared[pair] += count
    return shared


def _pair(
    one: StreamCases, other: StreamCases, both: int, table: CaptureTable, method: Method
) -> StreamPair:
    result = Result(PAIR_ESTIMATOR, notes=(NOTHING_SHARED,))
    if both:
        # The second stream takes the place of an anchor's positives.
        neither = table.cells.size - (one.cases + other.cases - both)
        cells = Cells(n15=0, n2=both, n4=one.cases - both, n6=other.cases - both, n37=neither)
        two = CaptureTable((Stratum(cells),), size_known=table.size_known)
        result = method.one(PAIR_ESTIMATOR, two)
    return StreamPair(streams=(one.name, other.name), both=both, result=result)


def _range(results: Sequence[Result], table: CaptureTable) -> Interval | None:
    fewest, most = table.cells.feasible_range
    estimates = [min(max(r.estimate, fewest), most) for r in results if r.estimate is not None]
    return (min(estimates), max(estimates)) if estimates else None


def _cautions(found: Exploration) -> Iterator[Caution]:
    """Yield a warning for each way in which the overlaps are too weak to rely on."""
    if found.coverage <= LOW_COVERAGE:
        yield caution(
            "low-coverage",
            f"On average only {found.coverage:.1%} of a stream’s cases are in another "
            f"stream too, where these methods need more than {LOW_COVERAGE:.0%}.",
        )
    if len(found.pairs) == 1:
        yield caution("two-streams", "Every estimate here has to assume how they do.")
    elif apart := [" and ".join(pair.streams) for pair in found.pairs if not pair.both]:
        yield caution("empty-overlap", f"Pairs that share no case: {listed(apart)}.")

    cases = {stream.name: stream.cases for stream in found.streams}
    inside = [
        '"{}" is also in "{}"'.format(*sorted(pair.streams, key=cases.__getitem__))
        for pair in found.pairs
        if pair.both == min(map(cases.__getitem__, pair.streams))
    ]
    if inside:
        yield caution("nested-streams", f"Every case of {listed(inside)}.")
    if empty := [f'"{name}"' for name, count in cases.items() if not count]:
        yield caution("empty-streams", f"Left out for having no case: {listed(empty)}.")

    if found.range and found.range[1] == found.cohort_size and found.recorded < found.cohort_size:
        yield caution(
            "range-cut", "An estimate comes to as many cases as there are members, or more."
        )
    if broken := [result.estimator for result in found.results if result.failed]:
        yield without_anchor(caution("plugin-failed", f"No result from: {listed(broken)}."))


MARGIN_PERCENT = 10
# If nearly every member is recorded, fewer charts would reach the margin but not check the flags.
FEWEST_CHARTS = 30


def anchor_needed(found: Exploration) -> AnchorNeed:
    """Return the suggested anchor, with the commands that would plan and draw it."""
    size, cases = found.cohort_size, _hardest_count(found)
    sensitivity, margin = float(f"{found.recorded / cases:.3g}"), MARGIN_PERCENT * cases / 100
    charts = size and _charts(size, found.recorded, cases, margin, found.level)
    plan = {
        "cohort_size": size or "N",
        "cases": cases,
        "stream_sensitivity": sensitivity,
        "margin": f"{MARGIN_PERCENT}%",
        **({} if found.level == 0.95 else {"level": found.level}),
    }
    through = found.as_of or date.today()
    draw = {
        "cohort": f'"{found.cohort}"',
        "anchor": f"review-{through}",
        "size": charts,
        "through": through,
    }
    return AnchorNeed(
        charts=charts,
        cases=cases,
        margin=margin,
        text=_wording(found, charts, cases),
        draw_command=_command_line("anchor draw", draw) + " -o worklist.xlsx"
        if found.cohort and charts
        else None,
        plan_command=_command_line("plan", plan),
    )


def _hardest_count(found: Exploration) -> int:
    """Return the count in the range that needs the most charts for a given relative margin.

    With K recorded among T members, the squared relative margin goes as (N − K)(T − N) / N².
    """
    recorded, size = found.recorded, found.cohort_size
    peak = 2 * recorded * (size / (recorded + size) if size else 1)
    low, high = found.range or (peak, peak)
    if high == size:  # Estimates that reach the whole cohort are no guide.
        return round(peak)
    return round(min(max(peak, low), high))


def _charts(size: int, recorded: int, cases: int, margin: float, level: float) -> int:
    """Return how many charts reach the margin, if they find the expected number of missed cases.

    This approximates `plan`, whose simulation takes seconds. It is rounded up to two significant
    digits, so that it does not look exact.
    """
    pool, tail = size - recorded, (1 - level) / 2
    rate = (cases - recorded) / max(pool, 1)

    def is_enough(charts: int) -> bool:
        # The pool's sample, enlarged by the finite population correction.
        sample = pool * charts / (size - charts)
        lower, upper = betaincinv(rate * sample + 0.5, (1 - rate) * sample + 0.5, [tail, 1 - tail])
        return bool(pool * (upper - lower) / 2 <= margin)

    charts = max(bisect_left(range(size), True, key=is_enough), FEWEST_CHARTS)
    step: int = 10 ** (len(str(charts)) - 2)
    return min(charts + -charts % step, size)


def _wording(found: Exploration, charts: int | None, cases: int) -> str:
    within = f"to within {MARGIN_PERCENT}% either way"
    if charts is None:
        return (
            f"An anchor, the review of a random sample of the cohort, could give the count "
            f"{within}. How many charts that takes depends on the cohort’s size."
        )
    if charts == found.cohort_size:
        return f"To give the count {within}, an anchor would need all {charts:,} members’ charts."
    return (
        f"An anchor of about {charts:,} charts, drawn at random, would give the count {within} "
        f"if there are {cases:,} cases. It does not matter then how the streams depend on each "
        "other, and false flags would come to light."
    )


def _command_line(name: str, options: Mapping[str, object]) -> str:
    words = (word for key, value in options.items() for word in (option(key), value))
    return command(name, *words).line
