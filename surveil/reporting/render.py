"""A run as the bytes of report files."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path

import msgspec

from surveil.analysis.model import Run
from surveil.common.errors import Problem, SurveilError
from surveil.common.text import joined
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.disclosure.public_bulletin import public_bulletin
from surveil.reporting.disclosure.report_sets import hidden_in_set
from surveil.reporting.formats.html import check_templates, html_page
from surveil.reporting.formats.pdf import pdf_document, pdf_printer
from surveil.reporting.formats.workbook import is_other_workbook, workbook
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.style import ReportStyle

SUFFIXES = (".html", ".pdf", ".json", ".xlsx")


def check_outputs(
    paths: Sequence[Path], style: ReportStyle, suffixes: Sequence[str] = SUFFIXES
) -> None:
    """Refuse what could not be rendered or written, before any work is done."""
    if problems := [problem for path in paths if (problem := _output_problem(path, suffixes))]:
        raise SurveilError(*problems)
    check_templates(style)
    if any(path.suffix.lower() == ".pdf" for path in paths):
        pdf_printer()


def _output_problem(path: Path, suffixes: Sequence[str]) -> Problem | None:
    def problem(code: str, cause: str, remedy: str) -> Problem:
        return Problem(code, f"{path} {cause}.", remedy, file=str(path))

    if path.suffix.lower() not in suffixes:
        endings = f"End its name in {joined(suffixes, 'or')}."
        return problem("output-ending", "cannot be written", endings)
    if not path.parent.is_dir():
        cause = f"cannot be written: there is no folder {path.parent}"
        return problem("no-output-folder", cause, "Create it first.")
    if path.is_dir():
        cause = "cannot be written: it is a folder"
        return problem("output-is-folder", cause, "Choose another name.")
    if is_other_workbook(path):
        cause = "already exists and is not a report, so it was left as it is"
        return problem("output-not-a-report", cause, "Choose another name.")
    return None


def bulletins(runs: Sequence[Run], style: ReportStyle) -> list[Bulletin]:
    """Build each run's bulletin. Several runs are parts of one cohort, protected as a set."""
    if not style.public:
        return [internal_bulletin(run, style.title) for run in runs]
    if len(runs) == 1:
        return [public_bulletin(runs[0], style)]
    hidden = hidden_in_set(runs, style)
    return [public_bulletin(run, style, own) for run, own in zip(runs, hidden, strict=True)]


def render(report: Bulletin, paths: Sequence[Path], style: ReportStyle) -> Iterator[bytes]:
    """Yield the bytes for each path, without writing them. Call `check_outputs` first."""
    # No writer sees the run, so what the bulletin withholds is withheld in every format.
    page = cache(lambda: html_page(report, style))
    writers: dict[str, Callable[[], bytes]] = {
        ".html": lambda: page().encode("utf-8", errors="replace"),
        ".pdf": lambda: pdf_document(page()),
        ".json": lambda: msgspec.json.format(msgspec.json.encode(report, enc_hook=str)) + b"\n",
        ".xlsx": lambda: workbook(report),
    }
    return (writers[path.suffix.lower()]() for path in paths)
