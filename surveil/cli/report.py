"""`surveil report`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click
from click.core import ParameterSource

import surveil
from surveil.cli.cautions import allow_dependent_option, caution_data, show_cautions
from surveil.cli.options import (
    NUMBER,
    SELECTION,
    method_options,
    page_options,
    refuse_beside,
    selection_options,
    suppress_below_option,
)
from surveil.cli.output import emit, format_option, printable, progress, say, warn
from surveil.cli.results import result_data
from surveil.cli.runs import headline_text
from surveil.common.errors import flag
from surveil.common.text import counted, listed, span

if TYPE_CHECKING:
    from surveil import Report, ReportStyle
    from surveil.analysis.model import Period

NO_PUBLIC_ESTIMATE = (
    "A public report is left with no estimate. --round-to 5 is another rule, which does not "
    "withhold one for the sample's counts. `surveil plan --public` sizes the next anchor."
)


@click.command()
@selection_options
@method_options
@allow_dependent_option
@click.option(
    "--every",
    type=click.Choice(["month", "quarter", "year"], case_sensitive=False),
    default="quarter",
    show_default=True,
    help="Give the figures over time for each such period.",
)
@click.option(
    "--each",
    metavar="COLUMN",
    help="Write a report for each value of this roster column, beside the cohort's figures.",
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
    "{as_of}, {run}, {cohort}, {anchor} and, with --each, {group}.",
)
@click.option(
    "--public/--internal",
    help="Withhold small counts so that it can be published, or show them all.  "
    "[default: internal]",
)
@suppress_below_option
@click.option(
    "--round-to",
    type=int,
    metavar="N",
    help="With --public, round figures to a multiple of N, such as 5. Fewer are then withheld.",
)
@page_options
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
    each: str | None,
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
    """Write a report, and store its analysis as a run that can be verified.

    \b
    Examples:
      surveil report -o report.html -o report.pdf
      surveil report --run 3 --public -o "bulletin-{as_of}.pdf"
      surveil report --public --round-to 5 -o bulletin.pdf
      surveil report --each hospital -o "report-{group}.pdf"
    """
    from surveil.estimation.options import parse_options

    if not public:
        _refuse_without_public("suppress_below", "round_to")
    style = surveil.ReportStyle(paper=paper, title=title, templates=templates)
    if public:
        style = replace(style, public=True, suppress_below=suppress_below, round_to=round_to)
    asked: dict[str, Any] = {
        "estimators": estimators,
        "level": level,
        "options": parse_options(options),
        "every": every,
        "allow_dependent": allow_dependent,
    }
    if run is not None:
        refuse_beside("--run", [*SELECTION, *asked, "each"], "a stored run never changes")
    if each is not None and _source("outputs") is ParameterSource.DEFAULT:
        outputs = ("report-{group}.html",)
    with progress("Reporting") as advance:
        wanted: dict[str, Any] = {"outputs": outputs, "style": style, "progress": advance}
        if run is not None:
            reports = [surveil.render_run(db, run, **wanted)]
        elif each is None:
            reports = [surveil.report(db, surveil.Selection(**selection), **asked, **wanted)]
        else:
            chosen = surveil.Selection(**selection)
            reports = list(surveil.report_each(db, chosen, each=each, **asked, **wanted))
    emit(
        output_format,
        data=_data(reports[0]) if each is None else {"reports": list(map(_data, reports))},
        rows=[
            {"run": written.run.id, "file": str(file), **({"group": written.group} if each else {})}
            for written in reports
            for file in written.files
        ],
        show=lambda: _show(reports, style),
    )
    if each is None:
        show_cautions(reports[0].run.analysis.cautions)
        _show_withheld("the public report", map(str, reports[0].withheld))
    else:
        _show_serious_titles(reports)
        _show_withheld("the public reports", _withheld_by_kind(reports))
    if not round_to and any(map(_lacks_only_its_estimate, reports)):
        click.echo(NO_PUBLIC_ESTIMATE, err=True)


def _source(name: str) -> ParameterSource | None:
    return click.get_current_context().get_parameter_source(name)


def _refuse_without_public(*names: str) -> None:
    for name in names:
        if _source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"{flag(name)} withholds nothing without --public. Add that.")


def _data(written: "Report") -> dict[str, object]:
    analysis = written.run.analysis
    return {
        "run": written.run.id,
        "group": written.group,
        "files": list(map(str, written.files)),
        "headline": result_data(analysis.headline),
        "warnings": caution_data((*written.cautions, *analysis.cautions)),
        "withheld": written.withheld,
        "printed": written.printed,
    }


def _show(reports: Sequence["Report"], style: "ReportStyle") -> None:
    for written in reports:
        analysis, group = written.run.analysis, f" ({written.group})" if written.group else ""
        say(f"Run {written.run.id}{group}: {headline_text(analysis.headline, analysis.level)}")
        if style.round_to and (printed := written.printed):
            limits = f" ({span(printed.interval, ',.0f')})" if printed.interval else ""
            say(f"Printed as {printed.value:,.0f}{limits}. Quote only the rounded figures.")
        for file in written.files:
            say(f"Wrote {file} ({'public' if style.public else 'internal'})")


def _show_serious_titles(reports: Sequence["Report"]) -> None:
    """Each warning once, with the groups that have it. Their reports have the details."""
    groups = defaultdict(list)
    for written in reports:
        for caution in written.run.analysis.cautions:
            if caution.serious:
                groups[caution.title].append(written.group)
    for title, labels in groups.items():
        warn(f"{title}, in {counted(len(labels), 'report')}: {listed(labels, 12)}.")


def _withheld_by_kind(reports: Sequence["Report"]) -> Iterator[str]:
    groups = defaultdict(list)
    for written in reports:
        for one in written.withheld:
            groups[one.what, one.why].append(written.group)
    for (what, why), labels in groups.items():
        yield f"{what}, in {counted(len(labels), 'report')} ({listed(labels, 12)}): {why}"


def _show_withheld(source: str, items: Iterable[str]) -> None:
    if lines := [f"  {item}." for item in items]:
        click.echo(printable("\n".join([f"Withheld from {source}:", *lines])), err=True)


def _lacks_only_its_estimate(written: "Report") -> bool:
    return {one.code for one in written.withheld} & {"headline", "recorded"} == {"headline"}
