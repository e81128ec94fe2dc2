"""`surveil estimate`."""

from typing import Any

import click

import surveil
from surveil.cli.analysis import print_analysis
from surveil.cli.link import five_cells
from surveil.cli.options import (
    database_command,
    method_options,
    refuse_beside,
    selection_options,
    take,
)
from surveil.cli.output import emit, progress
from surveil.cli.results import result_data, result_rows, show_results
from surveil.common.options import options_of
from surveil.model.selection import Selection

# The only options that apply to typed counts. The others are about stored data.
FOR_COUNTS = ("estimators", "level", "options")


@click.command()
@selection_options
@click.option(
    "--cells", metavar="COUNTS", help="Use these counts of a capture table, and no database."
)
@click.option(
    "--table",
    metavar="FILE",
    help="Use a table with the columns stratum, n15, n2, n4, n6 and n37, and no database.",
)
@method_options()
@database_command
def estimate(db: str, /, cells: str | None, table: str | None, **given: Any) -> None:
    """Estimate the number of cases, including those the streams miss.

    \b
    Examples:
      surveil estimate --by hospital
      surveil estimate --since 2022-01-01 --by race --compare-with White
      surveil estimate --cells n15=169,n2=12,n4=52,n6=19,n37=777
    """
    method = take(given, FOR_COUNTS)
    if cells is not None:
        refuse_beside("--cells", ["table", *given], "the counts are already given")
        counts = surveil.parse_cells(cells)
    elif table is not None:
        refuse_beside("--table", given, "the counts are already given")
        counts = surveil.read_table(table)
    else:
        selection = Selection(**take(given, options_of(Selection)))
        with progress("Estimating") as advance:
            analysis = surveil.estimate(db, selection, **method, **given, progress=advance)
        print_analysis(analysis)
        return
    results, level = surveil.estimate_table(counts, **method), method["level"]
    emit(
        data={
            "level": level,
            "results": [result_data(result) for result in results],
            "cohort_size": counts.cells.size,
            "cells": five_cells(counts.cells),
        },
        rows=result_rows(results, scope="total", label="all"),
        show=lambda: show_results(results, level, counts),
        cautions=surveil.table_cautions(counts, results[0], level=level),
    )
