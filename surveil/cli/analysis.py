"""An analysis as JSON, as CSV rows, and for a person to read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from surveil.cautions import for_readers
from surveil.cli.link import five_cells, linkage_data, show_basis
from surveil.cli.output import chosen_format, emit, print_table, say
from surveil.cli.results import (
    false_flags_allowed_for,
    figure_columns,
    figure_data,
    result_data,
    result_rows,
    show_answer,
)

if TYPE_CHECKING:
    from surveil import Analysis, FollowUp, Part, Run

COMPARISONS = ("difference", "ratio", "risk_difference", "risk_ratio")


def print_analysis(analysis: "Analysis", run: "Run | None" = None, **more: object) -> None:
    """Print an analysis. `run` adds its history and imports, and `more` adds keys to the JSON."""
    from surveil.reporting.sections.breakdown import GROUPS_NOTE

    def show() -> None:
        show_basis(analysis.linkage)
        show_answer(analysis, run)
        if run:
            _show_imports(run)

    notes = [GROUPS_NOTE] if analysis.groups else []
    data = more | _data(analysis) | {"notes": notes}
    cautions = list(analysis.cautions)
    if chosen_format() == "table" and (shown := false_flags_allowed_for(analysis)):
        cautions = [each for each in for_readers(cautions) if each is not shown]
    emit(data=data, rows=list(_rows(analysis)), show=show, cautions=cautions)
    if notes and chosen_format() == "csv":
        click.echo(GROUPS_NOTE, err=True)


def _show_imports(run: "Run") -> None:
    say("\nImports used")
    rows = [[str(f.id), f.kind, f.name, f.file_name, f.sha256[:12]] for f in run.imports]
    print_table(["Import", "Kind", "Name", "File", "SHA-256 begins"], rows, left=5)


def _data(analysis: "Analysis") -> dict[str, object]:
    data: dict[str, Any] = linkage_data(analysis.linkage)
    strata = [part.result for part in analysis.strata] or [analysis.headline]
    for entry, result in zip(data["strata"], strata, strict=True):
        entry["result"] = result_data(result)
    for entry, group in zip(data["groups"], analysis.groups, strict=True):
        entry["result"] = result_data(group.result)
        entry |= {"risk": figure_data(group.risk), "risk_note": group.risk_note or None}
        if analysis.reference_group not in (None, group.label):
            entry |= {name: figure_data(getattr(group, name)) for name in COMPARISONS}
    whole = analysis.whole_cohort
    return {
        "level": analysis.level,
        "results": [result_data(result) for result in analysis.results],
        "after_loss": analysis.after_loss,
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
    }


def _figures(part: "Part | FollowUp") -> dict[str, object]:
    return {"cells": five_cells(part.cells), "result": result_data(part.result)}


def _rows(analysis: "Analysis") -> Iterator[dict[str, object]]:
    yield from result_rows(analysis.results, scope="total", label="all")
    if lost := analysis.after_loss:
        yield {"scope": "after loss", "label": "all", "estimate": lost.value}
    for stratum in analysis.strata:
        yield from result_rows([stratum.result], scope="stratum", label=stratum.label)
    for group, part in zip(analysis.linkage.groups, analysis.groups, strict=True):
        for row in result_rows([part.result], scope="group", label=part.label):
            if len(group.values) > 1:
                row |= {f"by_{column}": value for column, value in group.values.items()}
            names = ("risk",) if analysis.reference_group is None else (*COMPARISONS, "risk")
            row |= figure_columns(part, names, with_limits=bool(row["main_interval"]))
            yield row
    for time in analysis.follow_up:
        yield from result_rows([time.result], scope="within", label=time.within)
    for one in analysis.review_accuracy:
        label = f"sensitivity {one.sensitivity:g}, specificity {one.specificity:g}"
        yield from result_rows([one.result], scope="review accuracy", label=label)
    if whole := analysis.whole_cohort:
        yield from result_rows([whole.result], scope="whole cohort", label="all")
