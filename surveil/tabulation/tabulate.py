"""Making a `Linkage` from a cohort's counts: its table, groups, streams and warnings."""

from collections import Counter
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message, OptionReference
from surveil.common.names import folded
from surveil.common.progress import Progress
from surveil.common.text import counted, listed
from surveil.estimation.table import AnchorVerdict, CaptureTable
from surveil.store.day_numbers import NEVER
from surveil.tabulation.cautions import linkage_cautions
from surveil.tabulation.cells import build_table, build_tables
from surveil.tabulation.classify import Classified, classify
from surveil.tabulation.cohort_counts import CohortCounts, count_cohort
from surveil.tabulation.model import (
    SEPARATOR,
    Basis,
    Group,
    LeftOut,
    Linkage,
    RuleStep,
    StreamCounts,
)
from surveil.tabulation.window import has_joined, is_followed


def tabulate_basis(
    connection: Connection, basis: Basis, progress: Progress | None = None
) -> Linkage:
    return tabulate_counts(count_cohort(connection, basis, progress=progress))


def tabulate_counts(cohort_counts: CohortCounts) -> Linkage:
    classified = classify(cohort_counts)
    left_out = count_left_out(classified)
    if not classified.included.any():
        raise SurveilError(_nobody_left(cohort_counts.basis, left_out))
    refuse_unplaced(classified)
    linkage = Linkage(
        basis=cohort_counts.basis,
        table=build_table(classified),
        groups=_groups(classified),
        streams=tuple(_stream(classified, *each) for each in enumerate(cohort_counts.records)),
        nonresponse=classified.count(classified.nonresponse),
        outstanding=classified.count(cohort_counts.patterns.outstanding),
        set_aside=classified.count(cohort_counts.patterns.set_aside),
        left_out=left_out,
    )
    return replace(linkage, cautions=tuple(linkage_cautions(linkage, classified)))


def with_reference(linkage: Linkage) -> Linkage:
    """Replace the group to compare with, as it was typed, by its label."""
    typed = linkage.basis.compare_with
    if typed is None:
        return linkage
    if (label := _find_group(linkage, typed)) is None:
        labels = tuple(group.value for group in linkage.groups)
        raise SurveilError.because(
            "no-such-group",
            f'There is no group "{typed}" to compare with.',
            Message("Give {compare_with} one of: {}.", listed(labels, 30)),
            option="compare_with",
            choices=labels,
        )
    return replace(linkage, basis=replace(linkage.basis, compare_with=label))


def _find_group(linkage: Linkage, typed: str) -> str | None:
    """Return the label of the group that was meant. Its values may be separated by commas."""
    labels = [group.value for group in linkage.groups]
    spellings = {
        folded(separator.join(group.values.values())): group.value
        for separator in (",", ", ", "/", SEPARATOR)
        for group in linkage.groups
    }
    return typed if typed in labels else spellings.get(folded(typed))


def table_if_nonresponse(
    cohort_counts: CohortCounts, assumed: AnchorVerdict, *, trusts_flags: bool = True
) -> CaptureTable:
    """Return the table if every non-respondent had that result. Trusted flags stay positive."""
    # With no result missing, no carried positive would be set aside.
    patterns = replace(
        cohort_counts.patterns, set_aside=np.zeros_like(cohort_counts.patterns.set_aside)
    )
    classified = classify(replace(cohort_counts, patterns=patterns))
    supposed = classified.nonresponse
    if assumed == "negative":
        supposed = supposed & classified.flagged & trusts_flags
    reviewed = classified.reviewed | classified.nonresponse
    return build_table(
        replace(classified, reviewed=reviewed, positive=classified.positive | supposed)
    )


def table_as_drawn(cohort_counts: CohortCounts) -> CaptureTable:
    """Return the table if every member who was drawn had a result."""
    classified = classify(cohort_counts)
    nobody = np.zeros_like(classified.lost)
    return build_table(replace(classified, reviewed=cohort_counts.patterns.drawn, lost=nobody))


def count_left_out(classified: Classified) -> LeftOut:
    basis, cohort_counts = classified.basis, classified.cohort_counts
    patterns, count = cohort_counts.patterns, cohort_counts.patterns.count
    joined = cohort_counts.chosen & has_joined(basis, patterns.join_day)
    followed = joined & is_followed(basis, patterns.index_day)
    added = not_chosen = not_yet_joined = 0
    for members, facts, was_listed in cohort_counts.uncovered:
        if not was_listed or has_joined(basis, np.array(facts.join_day)):
            added += members
        elif cohort_counts.meets_where(facts.attributes):
            not_yet_joined += members
        else:
            not_chosen += members
    return LeftOut(
        added=added,
        removed=count(patterns.removed),
        not_chosen=not_chosen + count(~cohort_counts.chosen & ~patterns.removed),
        not_yet_joined=not_yet_joined + count(cohort_counts.chosen & ~joined),
        no_index_date=count(joined & ~followed & (patterns.index_day == NEVER)),
        not_followed=count(joined & ~followed & (patterns.index_day != NEVER)),
        died_before=count(followed & ~classified.included),
    )


def _groups(classified: Classified) -> tuple[Group, ...]:
    cohort_counts, columns = classified.cohort_counts, classified.basis.by_columns
    if not columns:
        return ()
    groups, group = cohort_counts.numbered(columns)
    tables = build_tables(classified, np.where(classified.included, group, -1))
    return tuple(
        Group(SEPARATOR.join(values), tables[number], dict(zip(columns, values, strict=True)))
        for number, values in enumerate(groups)
        if number in tables
    )


def _stream(classified: Classified, index: int, records: Counter[str]) -> StreamCounts:
    basis, patterns, count = classified.basis, classified.cohort_counts.patterns, classified.count
    stream, flags = basis.streams[index], classified.flags[index]
    recorded = classified.flagged & (classified.positive | ~classified.reviewed)
    others = classified.flags_of([other for other in basis.trusted if other != stream])
    passed = [classified.window.has_come(step) for step in patterns.steps[index]]
    return StreamCounts(
        name=stream.name,
        cases=count(flags & recorded),
        only=count(flags & recorded & ~classified.anyone(others)),
        records=records["all"],
        unmatched=records["unmatched"],
        not_yet_matched=records["waiting"],
        awaiting_review=records["review"],
        signal=stream in basis.signals,
        flagged=count(flags),
        signalled=count(flags & classified.signalled),
        reviewed=count(flags & classified.reviewed),
        confirmed=count(flags & classified.positive),
        steps=tuple(
            RuleStep(name=name, text=text, members=count(members))
            for (name, text), members in zip(stream.rule.steps.items(), passed, strict=True)
        ),
        no_index_date=count(passed[0] & (patterns.index_day == NEVER) & stream.rule.has_window),
    )


def _nobody_left(basis: Basis, left_out: LeftOut) -> Problem:
    if basis.within and (left_out.not_followed or left_out.no_index_date):
        return Problem(
            "nobody-followed",
            f"No member had been followed for {basis.within.words} by {basis.as_of}: "
            f"{left_out.not_followed:,} not yet, and {left_out.no_index_date:,} for want of an "
            "index date.",
            Message("Give {within} a shorter time."),
            option="within",
        )
    if left_out.not_yet_joined or left_out.died_before:
        period = f"from {basis.since} through" if basis.since else "by"
        return Problem(
            "nobody-in-cohort",
            f"No member was in the cohort {period} {basis.as_of}: {left_out.not_yet_joined:,} had "
            f"not joined yet, and {left_out.died_before:,} had died.",
            Message(
                "Check the roster's dates, or give another {}.",
                OptionReference("since" if basis.since else "as_of"),
            ),
        )
    if left_out.not_chosen:
        return Problem(
            "nobody-chosen",
            "No member of the cohort has that combination of values.",
            Message("Give {where} more values, or fewer columns."),
            option="where",
        )
    return Problem(
        "no-shared-members",
        f"The latest roster (import {basis.latest_roster}) has none of the anchor's roster's "
        "members.",
        Message("Leave out {latest_roster}, or draw a new anchor."),
        option="latest_roster",
    )


def refuse_unplaced(classified: Classified) -> None:
    """Refuse a question if an anchor positive's date is too vague to answer it."""
    basis, vague = classified.basis, classified.count(classified.unplaced)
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
    raise SurveilError.because(
        "unplaced-positives",
        f'There can be no analysis {analysis}: anchor "{basis.anchor.name}" has '
        f"{counted(vague, 'positive member')} with no date, or one too vague to fall {place}.",
        Message("{}, or leave out {}.", remedy, OptionReference(option)),
        option=option,
        otherwise=f"{remedy}.",
    )
