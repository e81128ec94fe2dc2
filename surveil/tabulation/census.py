"""Every member of a roster, counted by all that is known of them. All tables derive from this."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from surveil.store.anchors import Finding, sample
from surveil.store.imports import get_import
from surveil.store.members import Place, count_members
from surveil.store.records import count_unlinked
from surveil.store.tallies import Evidence, Question, tally_records, tally_sample, tally_unmatched
from surveil.tabulation.model import Basis


class Kind(NamedTuple):
    """Members who are alike in everything that an analysis uses."""

    stratum: Place
    group: str
    evidence: Evidence
    finding: Finding | None
    """None for members who were not sampled."""


@dataclass(frozen=True)
class Census:
    basis: Basis
    members: Counter[Kind]
    records: list[Counter[str]]
    """For each stream: `all`, `unmatched`, `review` and `waiting` records."""


def take_census(
    connection: Connection, basis: Basis, *, months: bool = False, only: str | None = None
) -> Census:
    """Count the members; with `months`, also by when they were first flagged."""
    strata = basis.anchor.strata if basis.anchor else ()
    question = Question(
        roster=basis.roster,
        columns=(*strata, basis.by) if basis.by else strata,
        streams=[stream.imports for stream in basis.streams],
        final=[n for stream in basis.streams if stream.negatives_final for n in stream.imports],
        matching=basis.matching,
        as_of=basis.as_of,
        undated_count=basis.at_anchor_date,
        months=months,
        only=only,
    )
    with_records = tally_records(connection, question)
    without_records = Counter(count_members(connection, basis.roster, question.columns, only))
    members: Counter[Kind] = Counter()

    def add(place: Place, evidence: Evidence, finding: Finding | None, count: int) -> None:
        group = place[-1] if basis.by else ""
        members[Kind(place[: len(strata)], group, evidence, finding)] += count

    for (place, evidence), count in with_records.items():
        add(place, evidence, None, count)
        without_records[place] -= count
    for place, count in without_records.items():
        add(place, Evidence((False,) * len(basis.streams)), None, count)
    if basis.anchor:
        sampled = sample(basis.anchor.id, basis.anchor.imports)
        for (place, evidence, finding), count in tally_sample(
            connection, question, sampled
        ).items():
            add(place, evidence, None, -count)
            add(place, evidence, finding, count)
    return Census(basis, +members, _count_records(connection, basis, question))


def _count_records(connection: Connection, basis: Basis, question: Question) -> list[Counter[str]]:
    unlinked = count_unlinked(connection, basis.imports, basis.matching)
    strangers = tally_unmatched(connection, question)
    streams: list[Counter[str]] = [Counter() for _ in basis.streams]
    for stream, counts in zip(basis.streams, streams, strict=True):
        for number in stream.imports:
            rows = get_import(connection, number).counts
            counts["all"] += rows.rows - rows.skipped
            counts["unmatched"] += strangers.get(number, 0)
        for (number, status, _), count in unlinked.items():
            if number in stream.imports:
                counts[status or "waiting"] += count
    return streams
