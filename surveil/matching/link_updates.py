"""Bringing a stream's links into line with the rosters and with earlier decisions.

    roster 1    M7 is Ann, born in 1956
    matching    a record of Ann is linked to M7, and the matching notes that it saw roster 1
    roster 2    M7 is Bea, born in 1971
    update      M7 is not who they were on roster 1, so the link awaits review

An update depends only on what is stored, and not on the order in which it came to be stored.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import polars as pl
from sqlalchemy import Connection

from surveil.matching.carried_decisions import carry_decisions
from surveil.matching.cleaning import clean
from surveil.matching.keys import match_keys
from surveil.matching.reasons import MEMBER_CHANGED
from surveil.matching.stream_imports import by_key
from surveil.model.imports import Import
from surveil.model.mapping import DEMOGRAPHICS
from surveil.store.cohorts import Cohort, Stream, get_roster, list_rosters, rosters_at
from surveil.store.imports import stream_imports
from surveil.store.links import (
    latest_details,
    linked_members,
    matching_details,
    read_links,
    read_members,
    read_records,
    store_links,
)

# People move and marry, but these change only when the roster was wrong about who someone is.
_LASTING = ("first_name", "birth_date", "ssn")


def update_links(
    connection: Connection, cohort: Cohort, stream: Stream, imports: Sequence[Import]
) -> int:
    """Update the links of these imports of a stream, and return how many links changed."""
    reopen_outdated_links(connection, cohort, stream, imports)
    keyed = {link_on: numbers for link_on, numbers in by_key(imports).items() if link_on}
    changed = carry_decisions(connection, stream) if keyed else 0
    for link_on, numbers in keyed.items():
        records = read_records(connection, numbers, link_on)
        links = match_keys(records, read_members(connection, cohort, link_on), link_on)
        changed += store_links(connection, stream, "key", links, {"link_on": list(link_on)})
    return changed


def roster_numbers(connection: Connection, cohort: Cohort) -> list[int]:
    """Return the rosters that count now. A matching keeps them in its details, as `rosters`."""
    return [roster.id for roster in list_rosters(connection, cohort)]


def reopen_outdated_links(
    connection: Connection, cohort: Cohort, stream: Stream, imports: Sequence[Import]
) -> None:
    """Send back to review the accepted links whose member has changed since they were made.

    Decisions on superseded imports are checked too, because they are carried to later ones.
    """
    every = [file.id for file in stream_imports(connection, stream) if not file.mapping.has_id]
    if not every:
        return
    by_model = read_links(connection, by_key(imports).get((), ()), "model")
    accepted = pl.concat([by_model, read_links(connection, every, "review")])
    accepted = accepted.filter(status="accepted")
    current = tuple(roster_numbers(connection, cohort))

    @cache
    def members(numbers: tuple[int, ...]) -> pl.DataFrame:
        rosters = [get_roster(connection, number) for number in numbers]
        among = linked_members(every)
        found = read_members(connection, cohort, DEMOGRAPHICS, among=among, rosters=rosters)
        return clean(found.unnest("details")).select("patient_id", *_LASTING)

    for seen, matchings in _by_rosters_seen(connection, cohort, accepted).items():
        if seen == current:
            continue
        then = members(seen)
        if len(current) > 1 and current[-2] > max(seen, default=0):
            # A version in between may have a detail that the matching's own rosters lacked.
            then = members(current[:-1]).update(then, on="patient_id", how="full")
        links = accepted.filter(pl.col("matching_id").is_in(matchings))
        outdated = _outdated(links, then, members(current))
        outdated = outdated.with_columns(status=pl.lit("review"), reason=pl.lit(MEMBER_CHANGED))
        details = latest_details(connection, stream, "model")
        store_links(connection, stream, "model", outdated, details, over_decisions=True)


def _by_rosters_seen(
    connection: Connection, cohort: Cohort, links: pl.DataFrame
) -> dict[tuple[int, ...], list[int]]:
    """Group the links' matchings by the rosters that counted when each was made."""
    matchings = defaultdict(list)
    for matching, time in links.select("matching_id", "time").unique().sort("matching_id").rows():
        # Releases 1.0 and 1.1 did not note the rosters.
        noted = matching_details(connection, matching).get("rosters")
        matchings[tuple(noted or rosters_at(connection, cohort, time))].append(matching)
    return matchings


def _outdated(links: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """Return the links whose member has changed.

    Any change counts against the model's link. A person's decision outlasts a corrected detail,
    and is reopened only if more details differ than agree.
    """
    agreements = [pl.col(name) == pl.col(f"{name}_now") for name in _LASTING]
    compared = then.join(now, on="patient_id", suffix="_now").select(
        "patient_id",
        agree=pl.sum_horizontal(agreements),
        differ=pl.sum_horizontal(~each for each in agreements),
    )
    return links.join(compared, on="patient_id", how="left").filter(
        pl.when(pl.col("method") == "review")
        .then(pl.col("differ") > pl.col("agree"))
        .otherwise(pl.col("differ").ne_missing(0))
    )
