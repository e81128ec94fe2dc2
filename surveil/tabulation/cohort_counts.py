"""Counting every member of a roster by pattern. All capture tables are made from these counts.

The database is read once. Each stratum, group and date of a report is then worked out in memory:

    cohort_counts = count_cohort(connection, basis)
    table = build_table(classify(cohort_counts))
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from sqlalchemy import Connection

from surveil.common.progress import Progress, between
from surveil.model.imports import results_that_count
from surveil.store.anchors import sample_of
from surveil.store.cohorts import get_roster
from surveil.store.flag_dates import RecordScope, RuledImports
from surveil.store.imports import get_import
from surveil.store.records import count_unlinked
from surveil.store.tallies import (
    MemberScope,
    tally_members,
    tally_sample,
    tally_unmatched,
    tally_unsampled,
)
from surveil.tabulation.carried import carried_members
from surveil.tabulation.duration import month_end, month_of
from surveil.tabulation.model import BLANK_GROUP, Basis
from surveil.tabulation.patterns import Patterns, gather_patterns
from surveil.tabulation.window import Mask

# A timeline for `within` goes back at most this far.
MONTHS_OF_FOLLOW_UP = 480


@dataclass(frozen=True, kw_only=True)
class CohortCounts:
    """A cohort's members counted by pattern, and its streams' records counted by state."""

    basis: Basis
    patterns: Patterns
    columns: Sequence[str]
    """The roster columns of `patterns.places`."""
    records: Sequence[Counter[str]]
    """For each stream: `all`, `unmatched`, `review` and `waiting` records."""
    added: int = 0
    """Members who are only on the latest roster."""

    def among(self, where: Mapping[str, tuple[str, ...]]) -> "CohortCounts":
        """Return the same counts with another `where`, which may use any of `columns`."""
        return replace(self, basis=replace(self.basis, where=where))

    def labels(self, columns: Sequence[str]) -> list[tuple[str, ...]]:
        """Return the values in these columns for each of `patterns.places`."""
        picked = [self.columns.index(column) for column in columns]
        return [tuple(place[i] or BLANK_GROUP for i in picked) for place in self.patterns.places]

    @cached_property
    def chosen(self) -> Mask:
        """The patterns that are still on the roster and meet `where`."""
        where = self.basis.where
        fits = [
            all(label in wanted for label, wanted in zip(labels, where.values(), strict=True))
            for labels in self.labels(list(where))
        ]
        return np.array(fits, bool)[self.patterns.place] & ~self.patterns.removed

    @cached_property
    def sampling_fractions(self) -> list[float]:
        """The share of each whole stratum that was drawn."""
        patterns = self.patterns
        drawn = np.bincount(patterns.stratum, patterns.members * patterns.drawn)
        return [float(share) for share in drawn / np.bincount(patterns.stratum, patterns.members)]


def count_cohort(
    connection: Connection,
    basis: Basis,
    *,
    months: bool = False,
    only: str | None = None,
    progress: Progress | None = None,
) -> CohortCounts:
    """Count the members by pattern, or `only` one member.

    With `months`, dates are kept exact enough to give the table at the end of any month.
    """
    tell = between(progress)
    tell(0)
    scope = _member_scope(basis, months, only)
    records = record_scope(basis, only)
    sampled = sample_of(basis.anchor) if basis.anchor else None
    everyone = tally_members(connection, scope)
    tell(0.15)
    known = tally_unsampled(connection, scope, records, sampled)
    tell(0.5)
    if sampled is not None:
        known += tally_sample(connection, scope, records, sampled)
    carried = carried_members(connection, basis.anchor, scope) if basis.anchor else {}
    patterns = gather_patterns(basis, everyone, known, carried)
    tell(0.6)
    latest_size = get_roster(connection, records.index_roster).size
    cohort_counts = CohortCounts(
        basis=basis,
        patterns=patterns,
        columns=scope.attributes,
        records=_count_records(connection, basis, records),
        added=latest_size - patterns.count(~patterns.removed) if only is None else 0,
    )
    tell(1)
    return cohort_counts


def record_scope(basis: Basis, only: str | None = None) -> RecordScope:
    return RecordScope(
        streams=[RuledImports(stream.imports, stream.rule) for stream in basis.streams],
        final=[n for stream in basis.trusted if stream.negatives_final for n in stream.imports],
        matching=basis.matching,
        index_roster=basis.latest_roster or basis.roster,
        among=None if only is None else [only],
    )


def _member_scope(basis: Basis, months: bool, only: str | None) -> MemberScope:
    anchor, exact = basis.anchor, months or basis.within or only is not None
    return MemberScope(
        roster=basis.roster,
        strata=anchor.strata if anchor else (),
        latest_roster=basis.latest_roster,
        attributes=tuple(dict.fromkeys([*basis.by_columns, *basis.where])),
        signalled_for=anchor.id if anchor and anchor.signal_strata else None,
        index_cuts=_index_cuts(basis, months),
        event_cuts=None if exact else _event_cuts(basis),
        only=only,
    )


def _event_cuts(basis: Basis) -> list[date]:
    before = basis.since - timedelta(1) if basis.since and basis.since > date.min else None
    return [day for day in (before, basis.as_of) if day]


def _index_cuts(basis: Basis, months: bool) -> list[date] | None:
    if basis.within is None or basis.as_of is None:
        return [] if any(stream.rule.has_window for stream in basis.streams) else None
    last = month_of(basis.as_of)
    earlier = range(max(last - MONTHS_OF_FOLLOW_UP, month_of(date.min)), last) if months else ()
    return [basis.within.latest_start(day) for day in (*map(month_end, earlier), basis.as_of)]


def _count_records(connection: Connection, basis: Basis, scope: RecordScope) -> list[Counter[str]]:
    unlinked = count_unlinked(connection, basis.imports, basis.matching)
    unmatched = tally_unmatched(connection, basis.roster, scope)
    streams: list[Counter[str]] = [Counter() for _ in basis.streams]
    for stream, counts in zip(basis.streams, streams, strict=True):
        for number in stream.imports:
            rows = get_import(connection, number).counts
            counts["all"] += rows.rows - rows.skipped
            counts["unmatched"] += unmatched.get(number, 0)
        results = results_that_count(stream.negatives_final)
        for (number, status, result), count in unlinked.items():
            set_aside = basis.sets_aside and status == "review" and result not in results
            if number in stream.imports and not set_aside:
                counts[status or "waiting"] += count
    return streams
