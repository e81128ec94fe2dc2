"""PDFs on a computer that has a browser but no Pango, as most on Windows are."""

import io
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

from surveil import MissingDependencyError
from surveil.reporting.formats import pdf
from surveil.reporting.formats.pdf import find_browser, print_page
from tests.machine import give_up
from tests.registry import CRISP
from tests.reporting.formats import words


@pytest.fixture
def browser():
    return find_browser() or give_up("Neither Edge, Chrome nor Chromium is installed.")


def test_without_pango_a_browser_prints_the_report_and_that_is_said(local, browser, monkeypatch):
    monkeypatch.setattr(pdf, "has_weasyprint", lambda: False)
    local.load_table(CRISP)
    done = local.run("""report -o report.pdf --paper letter --title 'Zoë "</style>" bulletin'""")
    document = PdfReader("report.pdf")
    pages = [words(page) for page in document.pages]

    assert f"printed by {browser.stem}, offline" in done.stderr
    assert document.pages[0].mediabox.width == 612
    assert "161.5" in "".join(pages)
    for number, page in enumerate(pages, start=1):
        assert 'Zoë "</style>" bulletin' in page
        assert "Internal: not for publication" in page
        assert f"Page {number} of {len(pages)}" in page


def test_browser_runs_no_script_and_opens_no_other_file(browser, tmp_path):
    (tmp_path / "other.html").write_text("elsewhere")
    frame = f'<iframe src="{(tmp_path / "other.html").as_uri()}"></iframe>'
    page = f"<p>shown</p><script>document.write('scripted')</script>{frame}"
    text = words(PdfReader(io.BytesIO(print_page(browser, page))).pages[0])
    assert "shown" in text
    assert "scripted" not in text
    assert "elsewhere" not in text


def test_program_that_prints_nothing_is_a_refusal():
    with pytest.raises(MissingDependencyError, match="did not print"):
        print_page(Path(sys.executable), "<p>page</p>")


def test_edge_is_found_where_windows_keeps_it(tmp_path, monkeypatch):
    edge = tmp_path / "Microsoft" / "Edge" / "Application" / "msedge.exe"
    edge.parent.mkdir(parents=True)
    edge.touch()
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    assert find_browser() == edge
