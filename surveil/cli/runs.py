"""`surveil runs`."""

from collections.abc import Callable, Iterator, Sequence

import click

import surveil
from surveil.cli.analysis import print_analysis
from surveil.cli.imports import import_data
from surveil.cli.options import NUMBER, database_command
from surveil.cli.output import chosen_format, emit, local_time, print_table, progress, say, without
from surveil.cli.results import show_reasons
from surveil.common.errors import Problem, SurveilError
from surveil.common.messages import Message
from surveil.common.text import counted, listed, span
from surveil.estimation.result import Result

NO_RUNS = Message("There are no runs yet. Each {surveil report} stores one.")
MOST_DIFFERENCES = 10


@click.group()
def runs() -> None:
    """List, inspect or verify the analyses behind past reports.

    \b
    Example:
      surveil runs verify
    """


@runs.command("list")
@click.option("--cohort", metavar="NAME", help="Only this cohort's.")
@database_command
def list_(db: str, cohort: str | None) -> None:
    """List every run with its headline.

    \b
    Example:
      surveil runs list
    """
    found = surveil.list_runs(db, cohort=cohort)
    rows = [_row(run) for run in found]
    emit(data={"runs": rows}, rows=rows, show=lambda: _show_list(found))


@runs.command()
@click.argument("number", metavar="RUN", type=NUMBER)
@database_command
def show(db: str, number: int) -> None:
    """Show a run's results and imports, as they were stored.

    \b
    Example:
      surveil runs show 3
    """
    run = surveil.get_run(db, number)
    if chosen_format() == "table":
        outside = {p.distribution: p.version for p in run.plugins if not p.built_in}
        versions = ", ".join(f"{name} {v}" for name, v in {**run.versions, **outside}.items())
        say(f"Run {run.id}, {local_time(run.created_at)}, by {run.user}\nWith {versions}\n")
    print_analysis(
        run.analysis,
        run,
        id=run.id,
        created_at=run.created_at,
        user=run.user,
        versions=run.versions,
        plugins=run.plugins,
        files=[import_data(file) for file in run.imports],
    )


@runs.command()
@click.argument("number", metavar="[RUN]", type=NUMBER, required=False)
@database_command
def verify(db: str, number: int | None) -> None:
    """Recompute one run, or all, from its imports. Exit 1 on a difference.

    \b
    Example:
      surveil runs verify 3
    """
    with progress("Verifying") as advance:
        checked = surveil.verify_runs(db, number, progress=advance)
    emit(
        data={"runs": [_verdict(each, list) for each in checked]},
        rows=[_verdict(each, "; ".join) for each in checked],
        show=lambda: _show_verified(checked),
    )
    if problems := list(_failures(checked)):
        raise SurveilError(*problems)


def _verdict(
    each: "surveil.Verification", join: Callable[[Sequence[str]], object]
) -> dict[str, object]:
    verdict = {"run": each.run, "verified": each.verified, "differences": join(each.differences)}
    return verdict | ({"unchecked": join(each.unchecked)} if each.unchecked else {})


def _failures(checked: Sequence["surveil.Verification"]) -> Iterator[Problem]:
    if differing := sum(bool(each.differences) for each in checked):
        yield Problem(
            "run-differs",
            f"{counted(differing, 'run')} did not verify.",
            Message(
                "{surveil runs show} gives the versions used; {surveil db check} finds damage."
            ),
        )
    if lacking := [each for each in checked if each.headline_unchecked]:
        names = listed(dict.fromkeys(each.unchecked[0] for each in lacking))
        yield Problem(
            "headline-unchecked",
            f"The headline of {counted(len(lacking), 'run')} could not be checked without {names}.",
            Message("Install it and try again. {surveil runs show} says where it came from."),
        )


def headline_text(result: Result, level: float) -> str:
    if result.estimate is None:
        return " ".join(["no estimate.", *result.notes])
    limits = f", {100 * level:.10g}% interval {span(result.interval)}" if result.interval else ""
    return f"about {result.estimate:,.1f} cases{limits} ({result.estimator})"


def _row(run: "surveil.RunSummary") -> dict[str, object]:
    lower, upper = run.headline.interval or (None, None)
    return without(vars(run), "headline", "question", "choices") | {
        "estimator": run.headline.estimator,
        "estimate": run.headline.estimate,
        "lower": lower,
        "upper": upper,
        "question": run.question,
    }


def _show_list(found: Sequence["surveil.RunSummary"]) -> None:
    if not found:
        say(NO_RUNS)
        return
    rows = [
        [
            str(run.id),
            local_time(run.created_at),
            run.cohort,
            run.anchor,
            run.as_of,
            run.choices or "all cases",
            "none" if run.headline.estimate is None else f"{run.headline.estimate:,.1f}",
            span(run.headline.interval) if run.headline.interval else "",
        ]
        for run in found
    ]
    headings = ["Run", "When", "Cohort", "Anchor", "As of", "Question", "Cases", "Interval"]
    print_table(headings, rows, left=6)
    show_reasons((f"Run {r.id}", r.headline.notes) for r in found if r.headline.estimate is None)


def _show_verified(checked: Sequence["surveil.Verification"]) -> None:
    if not checked:
        say(NO_RUNS)
    for each in checked:
        failure = "DIFFERS" if each.differences else "NOT VERIFIED, though its counts agree"
        say(f"Run {each.run}: {'verified' if each.verified else failure}")
        if each.unchecked:
            say(f"  Not checked, because not installed here: {', '.join(each.unchecked)}.")
        for difference in each.differences[:MOST_DIFFERENCES]:
            say(f"  {difference}")
        if len(each.differences) > MOST_DIFFERENCES:
            say(f"  And {len(each.differences) - MOST_DIFFERENCES:,} more; see --format json.")
