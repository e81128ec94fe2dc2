"""Estimators' results as JSON and CSV rows, and the terminal's rendering of declared tables."""

import shutil
import sys
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import accumulate
from typing import TYPE_CHECKING

from surveil.cautions import Caution
from surveil.cli.output import print_table, say
from surveil.common.messages import Message
from surveil.common.text import span
from surveil.estimation.result import THREE_POOL, Figure, Result
from surveil.estimation.table import CaptureTable

if TYPE_CHECKING:
    from surveil import Analysis, Run
    from surveil.reporting.sections.table import Cell, ReportTable

FIGURES = ("prevalence", "missed", "completeness")
WIDTH = 79
LEGEND = Message(
    "Report the headline. The other estimators are cross-checks, and {surveil plugins} says what "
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
        "borrowed": result.borrowed,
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
    """Print the results for typed counts, which have no cohort, anchor or streams."""
    from surveil.analysis.model import Analysis
    from surveil.tabulation.model import Basis, Linkage

    basis = Basis(cohort="", roster=0, anchor=None, streams=(), as_of=None)
    linkage = Linkage(basis=basis, table=table)
    analysis = Analysis(linkage=linkage, level=level, results=tuple(results))
    show_answer(analysis)


def show_answer(analysis: "Analysis", run: "Run | None" = None) -> None:
    """Print the headline in words, then all estimators side by side, then the other tables."""
    from surveil.reporting.sections.contents import answer_tables

    tables = answer_tables(run or analysis)
    _show_headline(analysis.headline, analysis.level, tables.pop("key_figures"))
    if found := false_flags_allowed_for(analysis):
        say(f"\n{wrapped(f'{found.finding} {found.advice}', indent='')}")
    estimators = tables.pop("estimators")
    # The headline's own note is already printed.
    _show_table(replace(estimators, row_notes=[(), *estimators.row_notes[1:]]))
    if len(analysis.results) > 1:
        say(f"\n{wrapped(LEGEND, indent='')}")
    for table in filter(None, tables.values()):
        _show_table(table)


def false_flags_allowed_for(analysis: "Analysis") -> Caution | None:
    """Return the warning that says why `three-pool` leads. It belongs beside the headline."""
    if analysis.headline.estimator != THREE_POOL:
        return None
    return next((each for each in analysis.cautions if each.code == "false-flags"), None)


def _show_headline(result: Result, level: float, key_figures: "ReportTable") -> None:
    title = f"Headline ({result.estimator})"
    if result.estimate is None:
        say(f"{title}: no estimate.")
    else:
        limits = result.interval and f" ({100 * level:.10g}% interval {span(result.interval)})"
        say(wrapped(f"{title}: about {result.estimate:,.1f} cases{limits or ''}.", first=""))
    for cell in sorted(_terminal_rows(key_figures)[0], key=lambda cell: not cell.figure):
        if cell.column.description:
            say(f"  {cell.column.description:<37}{cell.text:>9}  {_limits(cell)}".rstrip())
    for note in result.notes:
        say(wrapped(note))


def _show_table(table: "ReportTable") -> None:
    rows = _terminal_rows(table)
    say(f"\n{table.title}")
    if table.introduction:
        say(wrapped(table.introduction, indent=""))
    lines = [[_label(row[0]), *(text for cell in row[1:] for text in _texts(cell))] for row in rows]
    for index, line in enumerate(lines):
        if marks := table.marks(index):
            line[0] += f" [{marks}]"
    _print_in_parts([[column.label or column.heading for column in table.shown], *lines])
    show_reasons((_label(row[0]), c.missing.reasons) for row in rows for c in row if c.missing)
    for note, letter in table.notes.items():
        say(wrapped(f"[{letter}] {note}", first=""))


def _print_in_parts(lines: Sequence[Sequence[str]]) -> None:
    """Print headings and rows. Columns too many for the screen go in a second table below."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
    widths = [max(map(len, column)) + 2 for column in zip(*lines, strict=True)]
    end = max(2, sum(width <= room for width in accumulate(widths)))
    print_table(lines[0][:end], [line[:end] for line in lines[1:]])
    if end < len(widths):
        say()
        _print_in_parts([[line[0], *line[end:]] for line in lines])


def _terminal_rows(table: "ReportTable") -> "list[list[Cell]]":
    """The terminal gives estimated cases to one decimal, where a report gives whole cases."""
    columns = [replace(c, decimals=1) if c.kind == "cases" else c for c in table.columns]
    return replace(table, columns=columns).rows


def _label(cell: "Cell") -> str:
    return f"{cell.value:%Y-%m-%d}" if isinstance(cell.value, date) else cell.text


def _texts(cell: "Cell") -> list[str]:
    """The cell's text, and a blank for each further column that it spans."""
    text = " ".join(filter(None, [_label(cell), _limits(cell), cell.detail]))
    return [text.replace("−", "-"), *("" for _ in cell.spans[1:])]


def _limits(cell: "Cell") -> str:
    return f"({cell.limits})" if cell.limits else ""


def show_reasons(rows: Iterable[tuple[str, Sequence[str]]]) -> None:
    """Say why rows have no estimate, given the label and the notes of each."""
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for label, notes in rows:
        if notes:
            # The last of several notes gives the range, which differs from row to row.
            labels[" ".join(notes[:-1] or notes)][label] = None
    for reason, some in labels.items():
        say(wrapped(f"No estimate for {', '.join(some)}. {reason}", first=""))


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
