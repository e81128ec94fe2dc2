"""`surveil estimate`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import surveil
from surveil.cli.cautions import caution_data, show_cautions
from surveil.cli.link import five_cells, linkage_data, show_basis
from surveil.cli.options import SELECTION, method_options, refuse_beside, selection_options
from surveil.cli.output import emit, format_option, print_table, say
from surveil.cli.results import result_data, result_rows, show_results
from surveil.text import span

if TYPE_CHECKING:
    from surveil import Analysis
    from surveil.analysis.model import Part

GROUPS_NOTE = "Each group is estimated on its own, so groups need not add up to the total exactly."


@click.command()
@selection_options
@click.option("--cells", metavar="COUNTS", help="Use these five counts and no database.")
@click.option("--table", metavar="FILE", help="Use a file of stratum,n15,n2,n4,n6,n37 instead.")
@method_options
@format_option
@click.pass_obj
def estimate(
    db: str,
    /,
    cells: str | None,
    table: str | None,
    estimators: tuple[str, ...],
    level: float,
    options: tuple[str, ...],
    output_format: str,
    **selection: Any,
) -> None:
    """Estimate the number of cases, including those the streams miss.

    \b
    Examples:
      surveil estimate --by hospital
      surveil estimate --cells n15=169,n2=12,n4=52,n6=19,n37=777
    """
    from surveil.estimation.options import parse_options

    method: Any = {"estimators": estimators, "level": level, "options": parse_options(options)}
    if cells is not None:
        refuse_beside("--cells", ["table", *SELECTION], "the counts are already given")
        counts = surveil.parse_cells(cells)
    elif table is not None:
        refuse_beside("--table", SELECTION, "the counts are already given")
        counts = surveil.read_table(table)
    else:
        print_analysis(
            surveil.estimate(db, surveil.Selection(**selection), **method), output_format
        )
        return
    results = surveil.estimate_table(counts, **method)
    emit(
        output_format,
        data={
            "level": level,
            "results": [result_data(result) for result in results],
            "cohort_size": counts.cells.size,
            "cells": five_cells(counts.cells),
        },
        rows=result_rows(results, scope="total", label="all"),
        show=lambda: show_results(results, level),
    )


def print_analysis(analysis: "Analysis", output_format: str, **more: object) -> None:
    rows = result_rows(analysis.results, scope="total", label="all")
    for scope, parts in (("stratum", analysis.strata), ("group", analysis.groups)):
        for part in parts:
            rows += result_rows([part.result], scope=scope, label=part.label)
    emit(
        output_format,
        data=more | analysis_data(analysis),
        rows=rows,
        show=lambda: _show(analysis),
    )
    show_cautions(analysis.cautions)
    if analysis.groups and output_format == "csv":
        click.echo(GROUPS_NOTE, err=True)


def analysis_data(analysis: "Analysis") -> dict[str, object]:
    data: dict[str, Any] = linkage_data(analysis.linkage)
    strata = [part.result for part in analysis.strata] or [analysis.headline]
    for key, results in (("strata", strata), ("groups", [p.result for p in analysis.groups])):
        for entry, result in zip(data[key], results, strict=True):
            entry["result"] = result_data(result)
    return {
        "level": analysis.level,
        "results": [result_data(result) for result in analysis.results],
        **data,
        "options": analysis.options,
        "checks": analysis.checks,
        "notes": [GROUPS_NOTE] if analysis.groups else [],
        "warnings": caution_data(analysis.cautions),
    }


def _show(analysis: "Analysis") -> None:
    show_basis(analysis.linkage)
    show_results(analysis.results, analysis.level)
    _show_parts("Stratum", analysis.strata)
    _show_parts(analysis.linkage.basis.by or "", analysis.groups)
    if analysis.groups:
        say(GROUPS_NOTE)
    if bounds := analysis.checks.nonresponse_bounds:
        say(f"\nFrom every non-respondent negative to every one positive: {span(bounds)} cases.")


def _show_parts(heading: str, parts: Sequence["Part"]) -> None:
    if not parts:
        return
    say()
    print_table(
        [heading, "Members", "Recorded", "Cases", "Interval"],
        [
            [
                part.label,
                part.cells.size,
                part.cells.recorded,
                "none" if part.result.estimate is None else f"{part.result.estimate:,.1f}",
                span(part.result.interval) if part.result.interval else "",
            ]
            for part in parts
        ],
    )
