"""Estimators' results as JSON, as CSV rows, and for a person to read."""

import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from surveil.cli.output import print_table, say
from surveil.common.text import listed, span
from surveil.estimation.result import Figure, Result
from surveil.estimation.table import CaptureTable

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
        **{name: figure_data(getattr(result, name)) for name in FIGURES},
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
            **figure_columns(result, FIGURES, with_limits=name == result.main_interval),
            "notes": " ".join(result.notes),
        }
        for result in results
        for name, (lower, upper) in result.intervals.items() or [(None, (None, None))]
    ]


def show_results(results: Sequence[Result], level: float, table: CaptureTable) -> None:
    """Print the first result in words, as the headline; then all side by side; then notes."""
    percent = f"{100 * level:.10g}%"
    _show_headline(results[0], percent, table)
    say()
    headings = ["Estimator", "Cases", "Std. error", f"{percent} interval", "Kind"]
    rows = [row for result in results for row in _rows(result, alone=len(results) == 1)]
    rows[0][0] += " (headline)"
    print_table(headings, rows)
    if len(results) > 1:
        say(f"\n{wrapped(LEGEND, indent='')}")
    _show_notes(results[1:])


def show_reasons(results: Iterable[tuple[str, Result]]) -> None:
    """Under a table, why each of its rows that has no estimate has none."""
    labels = defaultdict(list)
    for label, result in results:
        if result.estimate is None:
            # The last of several notes gives the range, which differs from row to row.
            labels[" ".join(result.notes[:-1] or result.notes)].append(label)
    for reason, some in labels.items():
        say(wrapped(f"No estimate for {listed(some, len(some))}. {reason}", first=""))


def figure_text(figure: Figure | None, style: str) -> str:
    """`15.7% (12.6% to 19.8%)`."""
    if figure is None:
        return ""
    limits = f" ({span(figure.interval, style)})" if figure.interval else ""
    return f"{figure.value:{style}}{limits}"


def cases_and_interval(result: Result) -> tuple[str, str]:
    if result.estimate is None:
        return "failed" if result.failed else "none", ""
    return f"{result.estimate:,.1f}", span(result.interval) if result.interval else ""


def wrapped(text: str, indent: str = "  ", first: str | None = None) -> str:
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=indent if first is None else first,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def figure_data(figure: Figure | None) -> dict[str, object] | None:
    if figure is None:
        return None
    return {"value": figure.value, "interval": figure.interval and list(figure.interval)}


def figure_columns(
    owner: object, names: Sequence[str], *, with_limits: bool = True
) -> dict[str, object]:
    columns: dict[str, object] = {}
    for name in names:
        figure = getattr(owner, name)
        lower, upper = (with_limits and figure and figure.interval) or (None, None)
        columns |= {name: figure and figure.value, f"{name}_lower": lower, f"{name}_upper": upper}
    return columns


def _show_headline(result: Result, percent: str, table: CaptureTable) -> None:
    title = f"Headline ({result.estimator})"
    if result.estimate is None:
        say(f"{title}: no estimate.")
    else:
        limits = result.interval and f" ({percent} interval {span(result.interval)})"
        say(wrapped(f"{title}: about {result.estimate:,.1f} cases{limits or ''}.", first=""))
    for label, figure, style in _key_figures(result, table):
        if figure:
            limits = figure.interval and f"  ({span(figure.interval, style)})"
            say(f"  {label:<37}{figure.value:>9{style}}{limits or ''}")
    for note in result.notes:
        say(wrapped(note))


def _key_figures(result: Result, table: CaptureTable) -> Iterator[tuple[str, Figure | None, str]]:
    yield "Share of the cohort (prevalence)", result.prevalence, share_style(result.prevalence)
    if not table.has_signals:
        yield "Cases that the streams missed", result.missed, ",.1f"
        yield "Share that they found (completeness)", result.completeness, ".1%"
        return
    if table.streams or table.cells.recorded:
        yield "Cases recorded by trusted streams", Figure(table.cells.recorded), ",.0f"
        yield "Further cases, estimated", result.missed, ",.1f"
        yield "Share recorded (completeness)", result.completeness, ".1%"
    yield "Members signalled, not all cases", Figure(table.cells.signalled), ",.0f"


def share_style(figure: Figure | None) -> str:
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
