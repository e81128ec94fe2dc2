"""A run as the bytes of report files."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import msgspec

from surveil.analysis.model import Run
from surveil.errors import SurveilError
from surveil.reporting.internal import internal_bulletin
from surveil.reporting.page import check_templates, html_page
from surveil.reporting.pdf import load_weasyprint, pdf_document
from surveil.reporting.public import public_bulletin
from surveil.reporting.style import ReportStyle
from surveil.reporting.workbook import is_other_workbook, workbook

SUFFIXES = (".html", ".pdf", ".json", ".xlsx")


def check_outputs(paths: Sequence[Path], style: ReportStyle) -> None:
    """Refuse what could not be rendered or written, before any work is done."""
    for path in paths:
        if path.suffix.lower() not in SUFFIXES:
            raise SurveilError(
                f"{path} cannot be written: end its name in .html, .pdf, .json or .xlsx."
            )
        if not path.parent.is_dir():
            raise SurveilError(
                f"{path} cannot be written: there is no folder {path.parent}. Create it first."
            )
        if path.is_dir():
            raise SurveilError(f"{path} cannot be written: it is a folder. Choose another name.")
        if is_other_workbook(path):
            raise SurveilError(
                f"{path} already exists and is not a report, so it was left as it is. "
                "Choose another name."
            )
    check_templates(style)
    if any(path.suffix.lower() == ".pdf" for path in paths):
        load_weasyprint()


def render(run: Run, paths: Sequence[Path], style: ReportStyle) -> dict[Path, bytes]:
    """The content for each path, which `check_outputs` has passed. Nothing is written."""
    # No writer sees the run, so what the bulletin withholds is withheld in every format.
    if style.public:
        report = public_bulletin(run, style.suppress_below, style.title)
    else:
        report = internal_bulletin(run, style.title)
    page = cache(lambda: html_page(report, style))
    writers: dict[str, Callable[[], bytes]] = {
        ".html": lambda: page().encode("utf-8", errors="replace"),
        ".pdf": lambda: pdf_document(page()),
        ".json": lambda: msgspec.json.format(msgspec.json.encode(report)) + b"\n",
        ".xlsx": lambda: workbook(report),
    }
    return {path: writers[path.suffix.lower()]() for path in paths}
