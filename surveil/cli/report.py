"""`surveil report`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click
from click.core import ParameterSource

import surveil
from surveil.cli.cautions import allow_dependent_option, caution_data, show_cautions
from surveil.cli.options import NUMBER, SELECTION, method_options, refuse_beside, selection_options
from surveil.cli.output import emit, format_option, printable, progress, say
from surveil.cli.results import result_data
from surveil.cli.runs import headline_text
from surveil.errors import flag

if TYPE_CHECKING:
    from surveil import Report, ReportStyle
    from surveil.analysis.model import Period


@click.command()
@selection_options
@method_options
@allow_dependent_option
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
    "--round-to",
    type=int,
    metavar="N",
    help="With --public, round figures to a multiple of N, such as 5. Fewer are then withheld.",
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
    allow_dependent: bool,
    every: "Period",
    run: int | None,
    outputs: tuple[str, ...],
    public: bool,
    suppress_below: int,
    round_to: int | None,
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
      surveil report --public --round-to 5 -o bulletin.pdf
    """
    from surveil.estimation.options import parse_options

    if not public:
        _refuse_without_public("suppress_below", "round_to")
    style = surveil.ReportStyle(paper=paper, title=title, templates=templates)
    if public:
        style = replace(style, public=True, suppress_below=suppress_below, round_to=round_to)
    if run is not None:
        frozen = [*SELECTION, "estimators", "level", "options", "every", "allow_dependent"]
        refuse_beside("--run", frozen, "a stored run never changes")
    with progress("Reporting") as advance:
        if run is not None:
            written = surveil.render_run(db, run, outputs=outputs, style=style, progress=advance)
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
                allow_dependent=allow_dependent,
                progress=advance,
            )
    emit(
        output_format,
        data=_data(written),
        rows=[{"run": written.run.id, "file": str(file)} for file in written.files],
        show=lambda: _show(written, style),
    )
    show_cautions(written.run.analysis.cautions)
    _show_withheld(written, style)


def _typed(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _refuse_without_public(*names: str) -> None:
    for name in filter(_typed, names):
        raise click.UsageError(f"{flag(name)} withholds nothing without --public. Add that.")


def _data(written: "Report") -> dict[str, object]:
    analysis = written.run.analysis
    return {
        "run": written.run.id,
        "files": list(map(str, written.files)),
        "headline": result_data(analysis.headline),
        "warnings": caution_data((*written.cautions, *analysis.cautions)),
        "withheld": written.withheld,
    }


def _show(written: "Report", style: "ReportStyle") -> None:
    analysis = written.run.analysis
    group = f" ({written.group})" if written.group else ""
    say(f"Run {written.run.id}{group}: {headline_text(analysis.headline, analysis.level)}")
    for file in written.files:
        say(f"Wrote {file} ({'public' if style.public else 'internal'})")


def _show_withheld(written: "Report", style: "ReportStyle") -> None:
    if not written.withheld:
        return
    lines = ["Withheld from the public report:", *(f"  {one}." for one in written.withheld)]
    codes = {one.code for one in written.withheld}
    if "headline" in codes and "recorded" not in codes and not style.round_to:
        lines.append(
            "The report therefore has no estimate. --round-to 5 is another rule, which would not "
            "withhold it for the sample's counts. `surveil plan --public` sizes the next anchor."
        )
    click.echo(printable("\n".join(lines)), err=True)
