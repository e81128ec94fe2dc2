"""When the streams' overlaps say even less than they seem to."""

from collections.abc import Iterator

from surveil.cautions import Caution, caution, without_anchor
from surveil.common.text import listed
from surveil.overlaps.model import Exploration

# Chao and Tsay's threshold, at or below which dependence cannot be estimated.
LOW_COVERAGE = 0.55


def overlap_cautions(found: Exploration) -> Iterator[Caution]:
    yield from _about_overlap(found)
    yield from _about_streams(found)
    yield from _about_results(found)


def _about_overlap(found: Exploration) -> Iterator[Caution]:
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


def _about_streams(found: Exploration) -> Iterator[Caution]:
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


def _about_results(found: Exploration) -> Iterator[Caution]:
    if found.range and found.range[1] == found.cohort_size and found.recorded < found.cohort_size:
        yield caution(
            "range-cut", "An estimate comes to as many cases as there are members, or more."
        )
    if broken := [result.estimator for result in found.results if result.failed]:
        yield without_anchor(caution("plugin-failed", f"No result from: {listed(broken)}."))
