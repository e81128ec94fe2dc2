"""Estimators' results as JSON, as CSV rows, and for a person to read."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence

from surveil.cli.output import print_table, say
from surveil.estimation.result import Figure, Result
from surveil.text import span

FIGURES = ("prevalence", "missed", "completeness")
WIDTH = 79
LEGEND = (
    "Report the headline. The other estimators are cross-checks, and `surveil plugins` says what "
    "each one uses."
)


def result_data(result: Result) -> dict[str, object]:
    return {
        "estimator": result.estimator,
        "estimate": result.estimate,
        "se": result.se,
        "intervals": {name: list(limits) for name, limits in result.intervals.items()},
        "main_interval": result.main_interval,
        **{name: _figure_data(getattr(result, name)) for name in FIGURES},
        "notes": list(result.notes),
        "failed": result.failed,
    }


def result_rows(results: Sequence[Result], **leading_columns: object) -> list[dict[str, object]]:
    """One row for each interval of each result, the interval to report first."""
    return [
        {
            **leading_columns,
            "estimator": result.estimator,
            "estimate": result.estimate,
            "se": result.se,
            "interval": name,
            "lower": lower,
            "upper": upper,
            "main_interval": name == result.main_interval,
            **_figure_columns(result, with_limits=name == result.main_interval),
            "notes": " ".join(result.notes),
        }
        for result in results
        for name, (lower, upper) in result.intervals.items() or [(None, (None, None))]
    ]


def show_results(results: Sequence[Result], level: float) -> None:
    """Print the first result in words, as the headline; then all side by side; then notes."""
    percent = f"{100 * level:.10g}%"
    _show_headline(results[0], percent)
    say()
    headings = ["Estimator", "Cases", "Std. error", f"{percent} interval", "Kind"]
    rows = [row for result in results for row in _rows(result, alone=len(results) == 1)]
    rows[0][0] += " (headline)"
    print_table(headings, rows)
    if len(results) > 1:
        say(f"\n{wrapped(LEGEND, indent='')}")
    _show_notes(results[1:])


def wrapped(text: str, indent: str = "  ", first: str | None = None) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=indent if first is None else first,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def _figure_data(figure: Figure | None) -> dict[str, object] | None:
    if figure is None:
        return None
    return {"value": figure.value, "interval": figure.interval and list(figure.interval)}


def _figure_columns(result: Result, *, with_limits: bool) -> dict[str, object]:
    columns: dict[str, object] = {}
    for name in FIGURES:
        figure = getattr(result, name)
        lower, upper = (with_limits and figure and figure.interval) or (None, None)
        columns |= {name: figure and figure.value, f"{name}_lower": lower, f"{name}_upper": upper}
    return columns


def _show_headline(result: Result, percent: str) -> None:
    title = f"Headline ({result.estimator})"
    if result.estimate is None:
        say(f"{title}: no estimate.")
    else:
        limits = result.interval and f" ({percent} interval {span(result.interval)})"
        say(wrapped(f"{title}: about {result.estimate:,.1f} cases{limits or ''}.", first=""))
    for label, figure, style in (
        ("Share of the cohort (prevalence)", result.prevalence, _share_style(result.prevalence)),
        ("Cases that the streams missed", result.missed, ",.1f"),
        ("Share that they found (completeness)", result.completeness, ".1%"),
    ):
        if figure:
            limits = figure.interval and f"  ({span(figure.interval, style)})"
            say(f"  {label:<37}{figure.value:>9{style}}{limits or ''}")
    for note in result.notes:
        say(wrapped(note))


def _share_style(figure: Figure | None) -> str:
    """Enough decimals that a rare disease does not show as 0.0%."""
    share = figure.value if figure and figure.value else 1
    return f".{next((places for places in range(1, 8) if share * 10**places >= 0.1), 8)}%"


def _rows(result: Result, *, alone: bool) -> list[list[str]]:
    name = result.estimator
    if result.estimate is None:
        return [[name, "failed" if result.failed else "none", "", "", ""]]
    first = [name, f"{result.estimate:,.1f}", "" if result.se is None else f"{result.se:,.1f}"]
    limits = [
        [span(interval), kind]
        for kind, interval in result.intervals.items()
        if alone or kind in (result.main_interval, "exact")
    ] or [["", ""]]
    return [first + limits[0], *(["", "", "", *more] for more in limits[1:])]


def _show_notes(results: Sequence[Result]) -> None:
    names = defaultdict(list)
    for result in results:
        if result.notes:
            names[" ".join(result.notes)].append(result.estimator)
    if names:
        say("\nNotes")
    for notes, estimators in names.items():
        say(wrapped(f"{', '.join(estimators)}: {notes}", indent="    ", first="  "))
