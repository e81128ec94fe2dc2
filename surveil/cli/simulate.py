"""`surveil simulate`."""

from dataclasses import fields
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

import surveil
from surveil.cli.options import take, tuning_options
from surveil.cli.output import emit, format_option, print_table, progress, say, warn
from surveil.cli.results import wrapped
from surveil.common.messages import option

if TYPE_CHECKING:
    from surveil.simulation.scenarios import AnyScenario

PROBABILITY: dict[str, Any] = {"type": click.FloatRange(0, 1), "metavar": "P"}
COUNT: dict[str, Any] = {"type": click.IntRange(0), "metavar": "N"}
STRATUM = ("cohort_size", "cases", "anchor_size", "stream_sensitivity")
# The options that apply to every --stratum, each with its name in a title.
SHARED = {
    "false_flag_rate": "false flag rate",
    "nonresponse": "non-response",
    "signal_sensitivity": "signal sensitivity",
    "signal_ppv": "signal predictive value",
    "signal_share": "signal share",
}
HEADINGS = ("Estimator", "Interval", "Mean", "SD", "Mean SE", "Coverage", "Width")


@click.command()
@click.option("--cohort-size", **COUNT, help="Members of the cohort.")
@click.option("--cases", **COUNT, help="True cases among them.")
@click.option("--anchor-size", **COUNT, help="Members drawn into the anchor.")
@click.option("--stream-sensitivity", **PROBABILITY, help="Chance that the streams flag a case.")
@click.option(
    "--p-symptomatic",
    **PROBABILITY,
    help="Chance that a case has symptoms. With the next two, it replaces --stream-sensitivity.",
)
@click.option(
    "--p-stream-symptomatic", **PROBABILITY, help="Chance of a flag for a case with symptoms."
)
@click.option("--p-stream-other", **PROBABILITY, help="Chance of a flag for a case without.")
@click.option("--false-flag-rate", **PROBABILITY, help="Chance that a non-case is flagged.")
@click.option("--nonresponse", **PROBABILITY, help="Chance that a drawn member has no result.")
@click.option(
    "--signal-sensitivity", **PROBABILITY, help="Chance that a signal stream flags a case."
)
@click.option(
    "--signal-ppv", **PROBABILITY, help="Share of a signal stream's flags that are cases."
)
@click.option("--signal-share", **PROBABILITY, help="Share of the anchor drawn from the signalled.")
@click.option(
    "--stratum",
    "strata",
    type=(int, int, int, float),
    multiple=True,
    metavar="SIZE CASES ANCHOR SENSITIVITY",
    help="One stratum of a stratified design; repeat for several.",
)
@click.option(
    "--scenarios",
    metavar="FILE",
    help="A table with a row for each scenario, and the options above as columns.",
)
@click.option(
    "--replicates",
    type=click.IntRange(2),
    metavar="N",
    default=10_000,
    show_default=True,
    help="How many times to simulate each scenario.",
)
@click.option("--seed", **COUNT, default=1, show_default=True, help="Fixes the random draws.")
@tuning_options("all that apply and are quick")
@click.option("-o", "--output", metavar="FILE", help="Write a coverage chart: .png, .svg or .pdf.")
@format_option
def simulate(
    strata: tuple[tuple[int, int, int, float], ...],
    scenarios: str | None,
    output: str | None,
    **typed: Any,
) -> None:
    """See how the estimators do in a cohort whose truth is known.

    \b
    Examples:
      surveil simulate --cohort-size 1029 --cases 156 --anchor-size 200 --stream-sensitivity 0.4
      surveil simulate --stratum 5000 150 100 0.3 --stratum 300 120 100 0.7
      surveil simulate --scenarios grid.csv -o coverage.png --format csv
    """
    if output:
        from surveil.reporting.charts.image_files import check_figure_path

        check_figure_path(output)
    settings = take(typed, ("replicates", "seed", "estimators", "level", "options"))
    given = {name: value for name, value in typed.items() if value is not None}
    with progress("Simulating") as advance:
        simulation = surveil.simulate(
            _scenarios(given, strata, scenarios), **settings, progress=advance
        )
    for name, note in simulation.failed.items():
        warn(f"{name} was left out. {note}")
    for name in simulation.too_slow:
        warn(f"{name} was left out, since it would take long. Ask for it with --estimator {name}.")
    rows = [_row(result) for result in simulation.results]
    try:
        if output:
            surveil.save_coverage_chart(simulation, output)
    finally:  # A chart that cannot be saved must not cost a long run its results.
        data = {**vars(simulation), "results": rows}
        emit(data=data, rows=rows, show=lambda: _show(simulation))


def _scenarios(
    given: dict[str, Any], strata: tuple[tuple[int, int, int, float], ...], path: str | None
) -> "tuple[AnyScenario, ...]":
    if path:
        if given or strata:
            raise click.UsageError("With --scenarios, describe the cohorts in the file alone.")
        return surveil.read_scenarios(path)
    if strata:
        if given.keys() - SHARED.keys():
            raise click.UsageError("With --stratum, give sizes and sensitivities there alone.")
        parts = (surveil.Scenario(**dict(zip(STRATUM, one, strict=True)) | given) for one in strata)
        return (surveil.StratifiedScenario(tuple(parts)),)
    if missing := [str(option(name)) for name in STRATUM[:3] if name not in given]:
        raise click.UsageError(f"Give {', '.join(missing)}, or use --stratum or --scenarios.")
    return (surveil.Scenario(**given),)


def _row(result: "surveil.Performance") -> dict[str, object]:
    from surveil.simulation.scenarios import scenario_columns

    figures = {field.name: getattr(result, field.name) for field in fields(result)}
    return scenario_columns(figures.pop("scenario")) | figures


def _show(simulation: "surveil.Simulation") -> None:
    for scenario, group in groupby(simulation.results, key=lambda result: result.scenario):
        results = list(group)
        say(wrapped(_title(scenario), first=""))
        print_table(HEADINGS, [_cells(result) for result in results], left=2)
        for name, share in {r.estimator: r.no_estimate for r in results if r.no_estimate}.items():
            say(f"{name} had no estimate in {share:.2%} of replicates; its figures omit those.")
        say()
    error = max((result.coverage_se or 0 for result in simulation.results), default=0)
    say(
        wrapped(
            f"Coverage is the share of {simulation.replicates:,} replicates whose "
            f"{100 * simulation.level:.10g}% interval held the true count. Its Monte Carlo "
            f"standard error is at most {error:.3f}. Seed: {simulation.seed}.",
            indent="",
        )
    )


def _title(scenario: "AnyScenario") -> str:
    from surveil.simulation.scenarios import scenario_columns

    columns = scenario_columns(scenario)
    parts = [
        "{cohort_size:,} members, {cases:,} cases, anchor of {anchor_size:,}".format(**columns)
    ]
    if len(scenario.strata) > 1:
        parts.append(f"{len(scenario.strata):,} strata")
    else:
        parts.append(f"stream sensitivity {scenario.strata[0].sensitivity:.3g}")
    parts += [f"{words} {columns[name]}" for name, words in SHARED.items() if columns[name]]
    return (f"{scenario.name}: " if scenario.name else "") + ", ".join(parts)


def _cells(result: "surveil.Performance") -> list[str | None]:
    def text(value: float | None, style: str = ",.1f") -> str | None:
        return None if value is None else format(value, style)

    amounts = map(text, (result.mean, result.sd, result.mean_se))
    coverage = text(result.coverage, ".3f")
    return [result.estimator, result.interval, *amounts, coverage, text(result.mean_width)]
