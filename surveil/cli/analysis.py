"""An analysis as JSON, as CSV rows, and for a person to read."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from surveil.cli.cautions import caution_data, show_cautions
from surveil.cli.link import five_cells, linkage_data, show_basis
from surveil.cli.output import emit, print_table, say
from surveil.cli.results import (
    cases_and_interval,
    figure_columns,
    figure_data,
    figure_text,
    result_data,
    result_rows,
    share_style,
    show_reasons,
    show_results,
    wrapped,
)
from surveil.common.text import span
from surveil.estimation.result import Figure, Result
from surveil.estimation.table import CaptureTable

if TYPE_CHECKING:
    from surveil import Analysis, FollowUp, Part

GROUPS_NOTE = "Each group is estimated on its own, so groups need not add up to the total exactly."
COMPARISONS = ("difference", "ratio")


def print_analysis(analysis: "Analysis", output_format: str, **more: object) -> None:
    emit(
        output_format,
        data=more | analysis_data(analysis),
        rows=list(_rows(analysis)),
        show=lambda: _show(analysis),
    )
    show_cautions(analysis.cautions)
    if analysis.groups and output_format == "csv":
        click.echo(GROUPS_NOTE, err=True)


def analysis_data(analysis: "Analysis") -> dict[str, object]:
    data: dict[str, Any] = linkage_data(analysis.linkage)
    strata = [part.result for part in analysis.strata] or [analysis.headline]
    for entry, result in zip(data["strata"], strata, strict=True):
        entry["result"] = result_data(result)
    for entry, group in zip(data["groups"], analysis.groups, strict=True):
        entry["result"] = result_data(group.result)
        if analysis.reference_group not in (None, group.label):
            entry |= {name: figure_data(getattr(group, name)) for name in COMPARISONS}
    whole = analysis.whole_cohort
    return {
        "level": analysis.level,
        "results": [result_data(result) for result in analysis.results],
        **data,
        "confirmations": analysis.confirmations,
        "whole_cohort": whole and {"cohort_size": whole.cells.size, **_figures(whole)},
        "follow_up": [
            {"within": time.within, "years": time.years, **_figures(time)}
            for time in analysis.follow_up
        ],
        "review_accuracy": [
            {**vars(one), "result": result_data(one.result)} for one in analysis.review_accuracy
        ],
        "options": analysis.options,
        "allow_dependent": analysis.allow_dependent,
        "checks": analysis.checks,
        "notes": [GROUPS_NOTE] if analysis.groups else [],
        "warnings": caution_data(analysis.cautions),
    }


def _figures(part: "Part | FollowUp") -> dict[str, object]:
    return {"cells": five_cells(part.cells), "result": result_data(part.result)}


def _rows(analysis: "Analysis") -> Iterator[dict[str, object]]:
    yield from result_rows(analysis.results, scope="total", label="all")
    for stratum in analysis.strata:
        yield from result_rows([stratum.result], scope="stratum", label=stratum.label)
    for group, part in zip(analysis.linkage.groups, analysis.groups, strict=True):
        for row in result_rows([part.result], scope="group", label=part.label):
            if len(group.values) > 1:
                row |= {f"by_{column}": value for column, value in group.values.items()}
            if analysis.reference_group is not None:
                row |= figure_columns(part, COMPARISONS, with_limits=bool(row["main_interval"]))
            yield row
    for time in analysis.follow_up:
        yield from result_rows([time.result], scope="within", label=time.within)
    for one in analysis.review_accuracy:
        label = f"sensitivity {one.sensitivity:g}, specificity {one.specificity:g}"
        yield from result_rows([one.result], scope="review accuracy", label=label)
    if whole := analysis.whole_cohort:
        yield from result_rows([whole.result], scope="whole cohort", label="all")


def _show(analysis: "Analysis") -> None:
    table = analysis.linkage.table
    show_basis(analysis.linkage)
    show_results(analysis.results, analysis.level, table)
    _show_review_accuracy(analysis)
    _show_confirmations(analysis)
    _show_parts("Stratum", analysis.strata, table)
    _show_parts(analysis.linkage.basis.by or "", analysis.groups, table)
    if analysis.groups:
        say(GROUPS_NOTE)
    if analysis.reference_group is not None:
        _show_comparisons(analysis)
    _show_shares("Within", [(t.within, t.cells.size, t.result) for t in analysis.follow_up])
    if whole := analysis.whole_cohort:
        chosen = ("These members", table.cells.size, analysis.headline)
        _show_shares("", [chosen, (whole.label, whole.cells.size, whole.result)])
    if bounds := analysis.checks.nonresponse_bounds:
        say(f"\nFrom every non-respondent negative to every one positive: {span(bounds)} cases.")


def _show_review_accuracy(analysis: "Analysis") -> None:
    if not analysis.review_accuracy:
        return
    say("\nIf the review itself errs (imperfect-review):")
    print_table(
        ["Sensitivity", "Specificity", "Cases", "Interval", ""],
        [
            [
                f"{one.sensitivity:g}",
                f"{one.specificity:g}",
                *cases_and_interval(one.result),
                "as given" * one.given,
            ]
            for one in analysis.review_accuracy
        ],
        left=0,
    )


def _show_confirmations(analysis: "Analysis") -> None:
    if not analysis.confirmations:
        return
    say()
    print_table(
        ["Stream", "Taken as", "Flagged", "Reviewed", "Confirmed", "Share confirmed"],
        [
            [
                each.stream,
                "signal" if each.signal else "trusted",
                counts.flagged,
                each.reviewed,
                each.confirmed,
                figure_text(each.share, ".0%"),
            ]
            for each, counts in zip(analysis.confirmations, analysis.linkage.streams, strict=True)
        ],
        left=2,
    )
    if analysis.linkage.table.stratified:
        say("Shares are weighted, since strata may be sampled at different rates.")


def _show_parts(heading: str, parts: Sequence["Part"], table: CaptureTable) -> None:
    if not parts:
        return
    signals, trusted = table.has_signals, bool(table.streams) or not table.has_signals
    say()
    print_table(
        [
            heading,
            "Members",
            *["Recorded"] * trusted,
            *["Signalled"] * signals,
            "Cases",
            "Interval",
        ],
        [
            [
                part.label,
                part.cells.size,
                *[part.cells.recorded] * trusted,
                *[part.cells.signalled] * signals,
                *cases_and_interval(part.result),
            ]
            for part in parts
        ],
    )
    show_reasons((part.label, part.result) for part in parts)


def _show_shares(heading: str, rows: Sequence[tuple[str, int, Result]]) -> None:
    if not rows:
        return
    say()
    print_table(
        [heading, "Members", "Cases", "Interval", "Share"],
        [
            [label, size, *cases_and_interval(result), _share(result.prevalence)]
            for label, size, result in rows
        ],
    )
    show_reasons((label, result) for label, _, result in rows)


def _show_comparisons(analysis: "Analysis") -> None:
    reference = next(part for part in analysis.groups if part.label == analysis.reference_group)
    style = "+" + share_style(reference.result.prevalence)
    say()
    print_table(
        [analysis.linkage.basis.by or "", "Prevalence", "Difference", "Ratio"],
        [
            [
                part.label,
                _share(part.result.prevalence) or "none",
                "reference" if part is reference else figure_text(part.difference, style),
                figure_text(part.ratio, ".2f"),
            ]
            for part in analysis.groups
        ],
    )
    if reference.result.prevalence is None:
        say(f"There is nothing to compare with, since {reference.label} has no prevalence.")
        return
    note = "Differences are in percentage points. Nothing is adjusted for age or stage."
    if any(p.difference and not (p.ratio and p.ratio.interval) for p in analysis.groups):
        note += " A ratio has no interval where an estimate or a limit is 0."
    say(wrapped(note, indent=""))


def _share(figure: Figure | None) -> str:
    return figure_text(figure, share_style(figure))
