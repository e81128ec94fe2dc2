"""The PDF, and what happens where it cannot be made."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from surveil.common.errors import SurveilError
from surveil.reporting.render import check_outputs
from surveil.reporting.style import ReportStyle
from tests.reporting.formats import as_pdf, words


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("_pango")
@pytest.mark.slow
def test_a_long_pdf_has_bookmarks_running_headers_and_headings_on_every_page(crowded):
    analysis = replace(crowded.analysis, strata=crowded.analysis.strata[:45])
    pdf = as_pdf(
        replace(crowded, analysis=analysis, imports=()), title="Our bulletin", paper="letter"
    )
    pages = [words(page) for page in pdf.pages]

    assert (pdf.pages[0].mediabox.width, pdf.pages[0].mediabox.height) == (612, 792)
    assert pdf.metadata.title == "Our bulletin"
    bookmarks = [entry.title for entry in pdf.outline[1] if not isinstance(entry, list)]
    sections = ("Summary", "Over time", "By age group", "How good each source is", "Appendix")
    assert len(bookmarks) == len(sections)
    assert all(map(str.endswith, bookmarks, sections))
    assert "We estimate" in pages[0]
    for number, page in enumerate(pages, start=1):
        assert f"Page {number} of {len(pages)}" in page
        assert "Our bulletin" in page
        assert "Internal: not for publication" in page
    with_strata = [page for page in pages if "County" in page]
    assert len(with_strata) > 1
    assert all("Stratum Members Recorded" in page for page in with_strata)
    assert not any(page.images for page in pdf.pages), "charts are vectors"


def test_without_pango_or_a_browser_only_a_pdf_is_refused_and_the_message_says_how_to_install_it():
    script = """
from pathlib import Path
import cffi

def missing(*arguments):
    raise OSError("cannot load library")

cffi.FFI.dlopen = missing
from surveil.common.errors import MissingDependencyError
from surveil.reporting.render import check_outputs
from surveil.reporting.style import ReportStyle
import surveil.reporting.formats.pdf

surveil.reporting.formats.pdf.find_browser = lambda: None
check_outputs([Path("a.html"), Path("a.json"), Path("a.xlsx")], ReportStyle())
try:
    check_outputs([Path("a.pdf")], ReportStyle())
except MissingDependencyError as error:
    print(error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("A PDF needs the Pango library")
    assert all(system in done.stdout for system in ("Linux", "macOS", "Windows"))


@pytest.mark.parametrize(
    ("name", "remedy"), [("report.docx", ".html, .pdf"), ("nowhere/report.pdf", "Create it")]
)
def test_an_output_that_could_not_be_written_is_refused_early(tmp_path, name, remedy):
    with pytest.raises(SurveilError, match=remedy):
        check_outputs([Path(tmp_path, name)], ReportStyle())
