"""From a census to its capture tables."""

from collections import Counter
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from surveil.errors import Problem, SurveilError, flag
from surveil.estimation.table import AnchorVerdict, CaptureTable
from surveil.names import folded
from surveil.progress import Progress
from surveil.store.day_numbers import NEVER
from surveil.tabulation.cautions import linkage_cautions
from surveil.tabulation.cells import build_table, build_tables
from surveil.tabulation.census import Census, take_census
from surveil.tabulation.model import (
    BLANK_GROUP,
    SEPARATOR,
    Basis,
    Group,
    LeftOut,
    Linkage,
    RuleStep,
    StreamCounts,
)
from surveil.tabulation.verdicts import Verdicts, judge
from surveil.text import counted, listed, natural_order


def tabulate_basis(
    connection: Connection, basis: Basis, progress: Progress | None = None
) -> Linkage:
    return tabulate_census(take_census(connection, basis, progress=progress))


def tabulate_census(census: Census) -> Linkage:
    verdicts = judge(census)
    left_out = count_left_out(verdicts)
    if not verdicts.included.any():
        raise SurveilError(_nobody_left(census.basis, left_out))
    refuse_unplaced(verdicts)
    linkage = Linkage(
        basis=census.basis,
        table=build_table(verdicts),
        groups=_groups(verdicts),
        streams=tuple(_stream(verdicts, *each) for each in enumerate(census.records)),
        nonresponse=verdicts.count(verdicts.nonresponse),
        outstanding=verdicts.count(census.kinds.outstanding),
        set_aside=verdicts.count(census.kinds.set_aside),
        left_out=left_out,
    )
    return replace(linkage, cautions=tuple(linkage_cautions(linkage, verdicts)))


def with_reference(linkage: Linkage) -> Linkage:
    """With the group to compare with named by its label, however it was typed."""
    typed = linkage.basis.compare_with
    if typed is None:
        return linkage
    if (label := _find_group(linkage, typed)) is None:
        labels = tuple(group.value for group in linkage.groups)
        raise SurveilError(
            Problem(
                "no-such-group",
                f'There is no group "{typed}" to compare with.',
                f"Give {flag('compare_with')} one of: {listed(labels, 30)}.",
                option="compare_with",
                choices=labels,
            )
        )
    return replace(linkage, basis=replace(linkage.basis, compare_with=label))


def _find_group(linkage: Linkage, typed: str) -> str | None:
    """The label of the group that was meant. Its values may be parted by commas too."""
    labels = [group.value for group in linkage.groups]
    spellings = {
        folded(separator.join(group.values.values())): group.value
        for separator in (",", ", ", "/", SEPARATOR)
        for group in linkage.groups
    }
    return typed if typed in labels else spellings.get(folded(typed))


def table_if_nonresponse(census: Census, assumed: AnchorVerdict) -> CaptureTable:
    """The table had every non-respondent that result. Flagged ones stay positive."""
    # With no result missing, no carried positive would be set aside.
    kinds = replace(census.kinds, set_aside=np.zeros_like(census.kinds.set_aside))
    verdicts = judge(replace(census, kinds=kinds))
    supposed = verdicts.nonresponse & (verdicts.flagged | (assumed == "positive"))
    reviewed = verdicts.reviewed | verdicts.nonresponse
    return build_table(replace(verdicts, reviewed=reviewed, positive=verdicts.positive | supposed))


def table_of_flagged(census: Census, stream: int) -> CaptureTable:
    """The table of the members whom one of the basis's streams flags, trusted or not."""
    verdicts = judge(census)
    return build_table(verdicts, verdicts.flags[stream])


def count_left_out(verdicts: Verdicts) -> LeftOut:
    census, kinds = verdicts.census, verdicts.census.kinds
    too_recent = census.chosen & ~verdicts.included
    return LeftOut(
        added=census.added,
        removed=kinds.count(kinds.removed),
        not_chosen=kinds.count(~census.chosen & ~kinds.removed),
        no_index_date=kinds.count(too_recent & (kinds.index_day == NEVER)),
        not_followed=kinds.count(too_recent & (kinds.index_day != NEVER)),
    )


def _groups(verdicts: Verdicts) -> tuple[Group, ...]:
    census, columns = verdicts.census, verdicts.basis.by_columns
    if not columns:
        return ()
    labels = census.labels(columns)
    groups = sorted(
        set(labels), key=lambda group: [(v == BLANK_GROUP, natural_order(v)) for v in group]
    )
    numbers = {group: number for number, group in enumerate(groups)}
    group = np.array([numbers[each] for each in labels])[census.kinds.place]
    tables = build_tables(verdicts, np.where(verdicts.included, group, -1))
    return tuple(
        Group(SEPARATOR.join(values), tables[number], dict(zip(columns, values, strict=True)))
        for values, number in numbers.items()
        if number in tables
    )


def _stream(verdicts: Verdicts, index: int, records: Counter[str]) -> StreamCounts:
    basis, kinds, count = verdicts.basis, verdicts.census.kinds, verdicts.count
    stream, flags = basis.streams[index], verdicts.flags[index]
    recorded = verdicts.flagged & (verdicts.positive | ~verdicts.reviewed)
    others = verdicts.flags_of([other for other in basis.trusted if other != stream])
    passed = [verdicts.window.has_come(step) for step in kinds.steps[index]]
    return StreamCounts(
        name=stream.name,
        cases=count(flags & recorded),
        only=count(flags & recorded & ~verdicts.anyone(others)),
        records=records["all"],
        unmatched=records["unmatched"],
        not_yet_matched=records["waiting"],
        awaiting_review=records["review"],
        signal=stream in basis.signals,
        flagged=count(flags),
        signalled=count(flags & verdicts.signalled),
        reviewed=count(flags & verdicts.reviewed),
        confirmed=count(flags & verdicts.positive),
        steps=tuple(
            RuleStep(name=name, text=text, members=count(members))
            for (name, text), members in zip(stream.rule.steps.items(), passed, strict=True)
        ),
        no_index_date=count(passed[0] & (kinds.index_day == NEVER) & stream.rule.has_window),
    )


def _nobody_left(basis: Basis, left_out: LeftOut) -> Problem:
    if basis.within and (left_out.not_followed or left_out.no_index_date):
        return Problem(
            "nobody-followed",
            f"No member had been followed for {basis.within.words} by {basis.as_of}: "
            f"{left_out.not_followed:,} not yet, and {left_out.no_index_date:,} for want of an "
            "index date.",
            f"Give {flag('within')} a shorter time.",
            option="within",
        )
    if left_out.not_chosen:
        return Problem(
            "nobody-chosen",
            "No member of the cohort has that combination of values.",
            f"Give {flag('where')} more values, or fewer columns.",
            option="where",
        )
    return Problem(
        "no-shared-members",
        f"The latest roster (import {basis.latest_roster}) has none of the anchor's roster's "
        "members.",
        f"Leave out {flag('latest_roster')}, or draw a new anchor.",
        option="latest_roster",
    )


def refuse_unplaced(verdicts: Verdicts) -> None:
    basis, vague = verdicts.basis, verdicts.count(verdicts.unplaced)
    if basis.anchor is None or not vague:
        return
    remedy = "Ingest their dates as a further instalment of the anchor"
    if basis.within:
        option, analysis = "within", f"within {basis.within.words} of the index date"
        place = "inside or outside that time"
        remedy += ", and any partial index date in full in a corrected roster"
    elif basis.since:
        option, analysis, place = "since", f"since {basis.since}", "inside or outside that period"
    else:
        option, analysis, place = "as_of", f"as of {basis.as_of}", "before or after it"
    raise SurveilError(
        Problem(
            "unplaced-positives",
            f'There can be no analysis {analysis}: anchor "{basis.anchor.name}" has '
            f"{counted(vague, 'positive member')} with no date, or one too vague to fall {place}.",
            f"{remedy}, or leave out {flag(option)}.",
            option=option,
            otherwise=f"{remedy}.",
        )
    )
