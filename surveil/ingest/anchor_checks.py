"""Checks that an anchor's file has the right members, and is not another anchor's review."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import polars as pl
from sqlalchemy import Connection

from surveil.common.errors import Problem
from surveil.common.messages import Message, command, option
from surveil.ingest.instalment import Instalment
from surveil.ingest.leading_zeros import zero_problems
from surveil.ingest.spaced_identifiers import SpacingCheck
from surveil.model.stand_ins import is_stand_in
from surveil.readers.problems import LINES_SHOWN, lines_text
from surveil.store.anchors import Anchor, Finding, member_results
from surveil.store.cohorts import Cohort, get_roster, list_rosters
from surveil.store.draws import places
from surveil.store.imports import get_import
from surveil.store.records import check_rows, unmatched_lines
from surveil.store.tallies import frame_sizes

NEARLY_ALL = 0.9


def member_problems(
    connection: Connection, cohort: Cohort, anchor: Anchor, number: int, results: pl.DataFrame
) -> Iterator[Problem]:
    """Report the members of stored import `number` who are not on the roster or not drawn."""
    rosters = [get_roster(connection, each) for each in anchor.frame.rosters]
    unmatched, _ = check_rows(connection, "anchor", number, rosters)
    yield from zero_problems(unmatched)
    if unmatched:
        spacing = SpacingCheck.of_members(connection, rosters)
        spacing.watch(results["patient_id"], results["line"])
        yield from spacing.problems()
    off_roster = unmatched_lines(connection, number, rosters)
    if any(group.zeros is None for group in unmatched):
        numbers = " or ".join(str(roster.id) for roster in rosters)
        problem = _on_lines(
            "not-on-roster",
            f"The member is not on the roster (import {numbers})",
            off_roster,
            "Correct the identifiers.",
        )
        others = [str(r.id) for r in list_rosters(connection, cohort) if r.id != anchor.roster]
        if others and not anchor.is_drawn and not anchor.imports:
            remedy = problem.remedy + Message(
                " If the sample came from an earlier roster, give {roster}."
            )
            problem = replace(problem, remedy=remedy, option="roster", choices=tuple(others))
        yield problem
    if anchor.is_drawn:
        outside_sample = results.filter(
            ~pl.col("patient_id").is_in(list(places(connection, anchor)))
        )
        if undrawn := sorted(set(outside_sample["line"]) - set(off_roster)):
            yield _on_lines(
                "not-drawn",
                f'The member was not drawn for anchor "{anchor.name}"',
                undrawn,
                "Remove those rows: members added by hand would spoil the random sample.",
            )


def mistyped_name_problems(
    connection: Connection, new: Anchor, results: pl.DataFrame, others: Sequence[Anchor]
) -> Iterator[Problem]:
    """Report a new anchor whose members were all drawn for an existing one.

    A mistyped name would lose the drawn anchor's date and strata, and so bias the estimate.
    """
    for other in reversed(others):
        # Strata of signalled members cannot be given as an option, only kept by following.
        declared = set(new.strata) == set(other.strata) and not other.signal_strata
        if not other.is_drawn or (new.through and declared):
            continue
        drawn = places(connection, other).keys()
        is_sample = len(drawn) < frame_sizes(connection, other.frame).total()
        if is_sample and set(results["patient_id"]) <= drawn:
            yield Problem(
                "another-anchors-worklist",
                f'There is no anchor "{new.name}", and all its members were drawn for '
                f'"{other.name}".',
                Message(
                    'Give {anchor} "{}". For a later review of that sample, first run {}.',
                    other.name,
                    command("anchor draw", option("follow"), f'"{other.name}"', "..."),
                ),
                option="anchor",
                choices=(other.name,),
            )
            return


def repeat_problems(
    connection: Connection, anchor: Anchor, instalment: Instalment, others: Sequence[Anchor]
) -> Iterator[Problem]:
    """Report a file that repeats an earlier anchor's results, and so would show no new cases."""
    rows = instalment.results.select("patient_id", "positive", "earliest_date", "event_date")
    results = {member: Finding(*row) for member, *row in rows.drop_nulls("positive").iter_rows()}
    # A few drawn members may well be negative in both years, and be all of a site's file.
    is_suspicious = not anchor.is_drawn or any(finding.positive for finding in results.values())
    for other in reversed(others):
        if not (results and other.through and anchor.through and other.through < anchor.through):
            continue
        same_file = instalment.sha256 in {get_import(connection, n).sha256 for n in other.imports}
        reviews = [other, *(replace(other, imports=(n,), follows=None) for n in other.imports)]
        if (is_suspicious or same_file) and any(
            _repeats(results, _results(connection, review)) for review in reviews
        ):
            yield Problem(
                "same-results",
                f'It repeats the members and results of anchor "{other.name}", which runs only '
                f'through {other.through}, while "{anchor.name}" runs through {anchor.through}.',
                Message(
                    "If it is the earlier review's file, ingest the later one's. If the charts "
                    "were reviewed again and nothing had changed, give {same_results}."
                ),
                option="same_results",
            )
            return


def _results(connection: Connection, anchor: Anchor) -> dict[str, Finding]:
    """Return an anchor's results without the stand-ins, whom no file can name."""
    return {
        key: member.finding
        for key, member in member_results(connection, anchor).items()
        if member.finding.positive is not None and not is_stand_in(key)
    }


def _repeats(new: Mapping[str, Finding], old: Mapping[str, Finding]) -> bool:
    """Return True if the new results copy the old, with no date added or changed.

    A copy saved on another day may have a few results more or fewer. It is recognised by its dated
    positives, which a follower's worklist never has, and by having no new case.
    """
    shared = {member: new[member] for member in new.keys() & old.keys()}
    another_copy = (
        len(shared) >= NEARLY_ALL * max(len(new), len(old))
        and any(finding.positive and finding.latest for finding in shared.values())
        and not any(new[member].positive for member in new.keys() - shared.keys())
    )
    return (new.keys() == old.keys() or another_copy) and all(
        finding.positive == old[member].positive
        and (not finding.positive or finding.latest in (None, old[member].latest))
        for member, finding in shared.items()
    )


def _on_lines(code: str, cause: str, lines: Sequence[int], remedy: str) -> Problem:
    message = f"{cause} {lines_text(lines, len(lines))}."
    return Problem(code, message, remedy, lines=tuple(lines[:LINES_SHOWN]))
