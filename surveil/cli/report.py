"""`surveil report`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click
from click.core import ParameterSource

import surveil
from surveil.cli.link import caution_data, show_cautions
from surveil.cli.options import NUMBER, SELECTION, method_options, refuse_beside, selection_options
from surveil.cli.output import emit, format_option, say
from surveil.cli.results import result_data
from surveil.cli.runs import headline_text

if TYPE_CHECKING:
    from surveil.analysis.model import Period


@click.command()
@selection_options
@method_options
@click.option(
    "--every",
    type=click.Choice(["month", "quarter", "year"], case_sensitive=False),
    default="quarter",
    show_default=True,
    help="The step of the chart over time.",
)
@click.option("--run", type=NUMBER, metavar="RUN", help="Write a stored run's report again.")
@click.option(
    "-o",
    "--output",
    "outputs",
    metavar="FILE",
    multiple=True,
    default=["report-{run}.html"],
    show_default=True,
    help="An .html, .pdf, .json or .xlsx file; repeat for several. Its name may hold {date}, "
    "{as_of}, {run}, {cohort} and {anchor}.",
)
@click.option("--public/--internal", help="Withhold small counts, so that it can be published.")
@click.option(
    "--suppress-below",
    type=int,
    default=11,
    show_default=True,
    help="With --public, the smallest count to show.",
)
@click.option(
    "--paper",
    type=click.Choice(["a4", "letter"], case_sensitive=False),
    default="a4",
    show_default=True,
    help="The PDF's page size.",
)
@click.option("--title", help="The report's title.")
@click.option(
    "--templates",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A folder with your own blocks, logo or CSS.",
)
@format_option
@click.pass_obj
def report(
    db: str,
    /,
    estimators: tuple[str, ...],
    level: float,
    options: tuple[str, ...],
    every: "Period",
    run: int | None,
    outputs: tuple[str, ...],
    public: bool,
    suppress_below: int,
    paper: Literal["a4", "letter"],
    title: str | None,
    templates: Path | None,
    output_format: str,
    **selection: Any,
) -> None:
    """Store a run, and write its report.

    \b
    Examples:
      surveil report -o report.html -o report.pdf
      surveil report --run 3 --public -o "bulletin-{as_of}.pdf"
    """
    from surveil.estimation.options import parse_options

    source = click.get_current_context().get_parameter_source("suppress_below")
    if source is ParameterSource.COMMANDLINE and not public:
        raise click.UsageError("--suppress-below withholds nothing without --public. Add that.")
    style = surveil.ReportStyle(paper=paper, title=title, templates=templates)
    if public:
        style = replace(style, public=True, suppress_below=suppress_below)
    if run is not None:
        frozen = [*SELECTION, "estimators", "level", "options", "every"]
        refuse_beside("--run", frozen, "a stored run never changes")
        written = surveil.render_run(db, run, outputs=outputs, style=style)
    else:
        written = surveil.report(
            db,
            surveil.Selection(**selection),
            outputs=outputs,
            estimators=estimators,
            level=level,
            options=parse_options(options),
            every=every,
            style=style,
        )
    number, analysis, files = written.run.id, written.run.analysis, list(map(str, written.files))
    lines = [
        f"Run {number}: {headline_text(analysis.headline, analysis.level)}",
        *(f"Wrote {file} ({'public' if public else 'internal'})" for file in files),
    ]
    emit(
        output_format,
        data={
            "run": number,
            "files": files,
            "headline": result_data(analysis.headline),
            "warnings": caution_data(analysis.cautions),
        },
        rows=[{"run": number, "file": file} for file in files],
        show=lambda: say("\n".join(lines)),
    )
    show_cautions(analysis.cautions)
