"""`surveil plan`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

import surveil
from surveil.cli.options import NUMBER, cohort_option
from surveil.cli.output import emit, format_option, print_table, progress, say, warn
from surveil.cli.results import wrapped
from surveil.text import counted

if TYPE_CHECKING:
    from surveil import Plan


@click.command()
@click.option(
    "--margin",
    metavar="N|N%",
    required=True,
    help="The wanted half-width of the interval: cases (20), or a share of them (10%).",
)
@click.option("--cohort-size", type=int, metavar="N", help="Members.  [default: the roster's]")
@click.option("--cases", type=int, metavar="N", help="Expected cases.  [default: the run's]")
@click.option(
    "--stream-sensitivity",
    type=float,
    metavar="P",
    help="The share of cases that the streams flag, from 0 to 1.  [default: the run's]",
)
@click.option("--level", type=float, help="The interval's level.  [default: the run's, or 0.95]")
@cohort_option
@click.option(
    "--run", type=NUMBER, metavar="N", help="The run to plan from.  [default: the latest]"
)
@click.option(
    "--strata", metavar="COLUMN", multiple=True, help="A roster column to stratify by; repeatable."
)
@click.option(
    "--method",
    type=click.Choice(["proportional", "neyman"], case_sensitive=False),
    default="proportional",
    show_default=True,
    help="How to share the anchor among strata.",
)
@click.option(
    "-o",
    "--output",
    "outputs",
    metavar="FILE",
    multiple=True,
    help="Write the chart (.png, .svg, .pdf) or the allocation (.csv, .xlsx); repeatable.",
)
@format_option
@click.pass_obj
def plan(db: str, /, outputs: tuple[str, ...], output_format: str, **request: Any) -> None:
    """Find how many charts the next anchor needs.

    Whatever is not given comes from the latest roster and the latest run.

    \b
    Examples:
      surveil plan --cohort-size 1029 --cases 156 --stream-sensitivity 0.4 --margin 20
      surveil plan --margin 10% --strata hospital -o sizes.csv -o precision.png
    """
    from surveil.api.plan import check_plan_path

    for path in outputs:
        check_plan_path(path, stratified=bool(request["strata"]))
    with progress("Planning") as advance:
        planned = surveil.plan(db, **request, progress=advance)
    for path in dict.fromkeys(outputs):
        surveil.save_plan(planned, path)
    for note in planned.notes:
        warn(note)
    rows = [
        {**asdict(row), "planned": row.anchor_size == planned.anchor_size}
        for row in planned.precision
    ]
    emit(output_format, data=asdict(planned), rows=rows, show=lambda: _show(planned, outputs))


def _show(planned: "Plan", outputs: tuple[str, ...]) -> None:
    saved = planned.charts_saved
    source = f" What was not given is from run {planned.run}." if planned.run else ""
    for text in (
        f"Review {counted(planned.anchor_size, 'chart')}. On average the "
        f"{100 * planned.level:.10g}% interval will then have a margin of {planned.margin:,.1f} "
        f"cases ({planned.margin / planned.cases:.1%}).",
        f"A random sample alone would need {planned.random_sample_size:,}"
        + (f", so the streams save {counted(saved, 'chart')}." if saved > 0 else ": no saving."),
        f"This assumes {counted(planned.cases, 'case')} among {planned.cohort_size:,} members, "
        f"streams that flag {planned.stream_sensitivity:.1%} of cases, and a result for every "
        f"chart.{source}",
    ):
        say(wrapped(text, indent=""))
    say()
    print_table(
        ["Charts", "Margin", "Share of cases", "Margin with no streams", ""],
        [
            [
                row.anchor_size,
                _margin(row.margin),
                None if row.margin is None else f"{row.margin / planned.cases:.1%}",
                _margin(row.random_sample_margin),
                "planned" if row.anchor_size == planned.anchor_size else None,
            ]
            for row in planned.precision
        ],
        left=0,
    )
    if planned.strata:
        say()
        _show_strata(planned)
    for path in outputs:
        say(f"Wrote {path}")


def _show_strata(planned: "Plan") -> None:
    rows: list[list[object]] = [
        [" / ".join(one.stratum.values()), one.members, one.proportional, one.neyman]
        for one in planned.strata
    ]
    rows.append(["Margin", None, *map(_margin, planned.method_margins.values())])
    methods = [
        name.title() + (" (planned)" if name == planned.method else "")
        for name in planned.method_margins
    ]
    print_table(["Stratum", "Members", *methods], rows)


def _margin(margin: float | None) -> str:
    return "too few charts" if margin is None else f"{margin:,.1f}"
