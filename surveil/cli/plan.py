"""`surveil plan`."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import click

import surveil
from surveil.cli.options import database_command, declared, outputs_option
from surveil.cli.output import emit, print_table, progress, say, warn
from surveil.cli.results import wrapped
from surveil.common.options import options_of
from surveil.common.text import counted
from surveil.estimation.result import THREE_POOL
from surveil.model.requests import PlanRequest


class _MarginOption(click.Option):
    def get_help_extra(self, ctx: click.Context) -> Any:
        return {"required": "required, unless --public is given"}


def _waive_margin(ctx: click.Context, _: click.Parameter, public: bool) -> bool:
    """Give --margin a blank default beside --public, which is a goal by itself."""
    if public:
        ctx.default_map = {"margin": "", **(ctx.default_map or {})}
    return public


@click.command()
@declared(
    options_of(PlanRequest),
    margin={"cls": _MarginOption, "required": True},
    public={"is_eager": True, "callback": _waive_margin},
)
@outputs_option(
    "Write a graph of the margins (.png, .svg, .pdf) or the strata's sizes (.csv, .xlsx); "
    "repeat for several."
)
@database_command
def plan(db: str, /, margin: str, outputs: tuple[str, ...], **request: Any) -> None:
    """Find how many charts the next anchor needs.

    Whatever is not given comes from the latest roster and the cohort's latest run, which
    `surveil report` stores.

    \b
    Examples:
      surveil plan --cohort-size 1029 --cases 156 --stream-sensitivity 0.4 --margin 20
      surveil plan --margin 10% --risk stage,age
      surveil plan --margin 10% --strata hospital -o sizes.csv -o precision.png
      surveil plan --public
    """
    from surveil.api.plan import check_plan_path

    for path in outputs:
        check_plan_path(path, stratified=bool(request["strata"]))
    with progress("Planning") as advance:
        planned = surveil.plan(db, margin=margin or None, **request, progress=advance)
    for note in planned.notes:
        warn(note)
    rows = [
        {**asdict(row), "planned": row.anchor_size == planned.anchor_size}
        for row in planned.precision
    ]
    written = []
    try:
        for path in dict.fromkeys(outputs):
            surveil.save_plan(planned, path)
            written.append(path)
    finally:  # A file that cannot be saved must not cost the plan.
        emit(data=asdict(planned), rows=rows, show=lambda: _show(planned, written))


def _show(planned: "surveil.Plan", outputs: list[str]) -> None:
    for text in _summary(planned):
        say(wrapped(text, indent=""))
    say()
    public = planned.publishable is not None
    headings = ["Charts", "Margin", "Share of cases", "Margin with no streams"]
    print_table(
        [*headings, "Publishable", ""] if public else [*headings, ""],
        [
            [
                row.anchor_size,
                _margin(row.margin),
                None if row.margin is None else f"{row.margin / planned.cases:.1%}",
                _margin(row.random_sample_margin),
                *([f"{row.publishable:.0%}"] if public else []),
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


def _show_strata(planned: "surveil.Plan") -> None:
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


def _summary(planned: "surveil.Plan") -> Iterator[str]:
    size, share = planned.anchor_size, planned.signal_share
    yield (
        f"Review {counted(size, 'chart')}. On average the "
        f"{100 * planned.level:.10g}% interval will then have a margin of {planned.margin:,.1f} "
        f"cases ({planned.margin / planned.cases:.1%})."
    )
    if planned.risk:
        yield f"Draw them with --risk {','.join(planned.risk)}. {planned.risk_in_words}"
    elif share:
        yield (
            f"Draw {share:.0%} of them from signalled members, with --signal-share {share:g}. "
            f"Without that it would take {size + planned.charts_saved_by_share:,}"
            + _saving("the share saves", planned.charts_saved_by_share)
        )
    elif planned.signal_sensitivity:
        yield "The plan gives signalled members no share of their own."
    if planned.publishable is not None:
        yield (
            f"A public report that withholds counts under {planned.suppress_below} will print "
            f"the headline for {planned.publishable:.0%} of such anchors."
        )
    alone = f"A random sample alone would need {planned.random_sample_size:,}"
    if planned.sized_for_publishing:
        alone += " for that margin"
    yield alone + _saving("the streams save", planned.charts_saved)
    streams = f"streams that flag {planned.stream_sensitivity:.1%} of cases"
    if planned.signal_sensitivity:
        streams = (
            f"trusted {streams}, signals that flag {planned.signal_sensitivity:.1%} with a "
            f"predictive value of {planned.signal_ppv:.1%}"
        )
    if planned.false_flag_share:
        streams += f", {planned.false_flag_share:.1%} of flags being false"
    charts = f"{1 - planned.nonresponse:.1%} of charts" if planned.nonresponse else "every chart"
    source = f" What was not given is from run {planned.run}." if planned.run else ""
    yield (
        f"This assumes {counted(planned.cases, 'case')} among {planned.cohort_size:,} members, "
        f"{streams}, and a result for {charts}.{source}"
    )
    if planned.estimator == THREE_POOL and not planned.risk:
        yield (
            f"The plan is for {THREE_POOL}, which is that run's headline. With --risk, it would "
            "usually need fewer charts."
        )


def _saving(subject: str, charts: int) -> str:
    return f", so {subject} {counted(charts, 'chart')}." if charts > 0 else ": no saving."
