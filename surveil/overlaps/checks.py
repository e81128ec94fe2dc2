"""When the streams' overlaps say even less than they seem to."""

from collections.abc import Iterator

from surveil.cautions import Caution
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
        yield Caution(
            code="low-coverage",
            title="The coverage is too low to say much",
            finding=f"On average only {found.coverage:.1%} of a stream’s cases are in another "
            f"stream too, where these methods need more than {LOW_COVERAGE:.0%}.",
            advice="Many cases are probably in no stream, and the overlaps cannot tell how many. "
            "The true count may lie far outside any range given here.",
            serious=True,
        )
    if len(found.pairs) == 1:
        yield Caution(
            code="two-streams",
            title="Two streams cannot show whether they depend on each other",
            finding="Every estimate here has to assume how they do.",
            advice="If the estimates agree, that is no sign that they are right. A third stream "
            "would show some of the dependence.",
            serious=True,
        )
    elif apart := [" and ".join(pair.streams) for pair in found.pairs if not pair.both]:
        yield Caution(
            code="empty-overlap",
            title="Some streams share no case",
            finding=f"Pairs that share no case: {listed(apart)}.",
            advice="Small streams may not by chance. If they serve different patients, or their "
            "identifiers differ, the estimates are too high.",
        )


def _about_streams(found: Exploration) -> Iterator[Caution]:
    cases = {stream.name: stream.cases for stream in found.streams}
    inside = [
        '"{}" is also in "{}"'.format(*sorted(pair.streams, key=cases.__getitem__))
        for pair in found.pairs
        if pair.both == min(map(cases.__getitem__, pair.streams))
    ]
    if inside:
        yield Caution(
            code="nested-streams",
            title="One stream lies inside another",
            finding=f"Every case of {listed(inside)}.",
            advice="Either the larger misses very little, or one is fed by the other. If it is "
            "fed, their overlap says nothing of missed cases, so leave one of them out.",
            serious=True,
        )
    if empty := [f'"{name}"' for name, count in cases.items() if not count]:
        yield Caution(
            code="empty-streams",
            title="Some streams have no case",
            finding=f"Left out for having no case: {listed(empty)}.",
            advice="Check that they were read as you meant.",
        )


def _about_results(found: Exploration) -> Iterator[Caution]:
    if found.range and found.range[1] == found.cohort_size and found.recorded < found.cohort_size:
        yield Caution(
            code="range-cut",
            title="The range was cut to the cohort’s size",
            finding="An estimate comes to as many cases as there are members, or more.",
            advice="The assumptions cannot all hold. False flags, or streams that serve different "
            "patients, are the usual cause.",
            serious=True,
        )
    if broken := [result.estimator for result in found.results if result.failed]:
        yield Caution(
            code="plugin-failed",
            title="An estimator failed",
            finding=f"No result from: {listed(broken)}.",
            advice="The range leaves it out. Tell its author, or uninstall it.",
        )
