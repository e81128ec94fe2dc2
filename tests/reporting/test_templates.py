"""A user's templates folder."""

import base64
import io
import re
from dataclasses import fields, replace
from pathlib import Path

import pypdf
import pytest

from surveil.common.errors import SurveilError
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.formats.pdf import pdf_document
from surveil.reporting.wording import REPORT_FILTERS
from tests.reporting.formats import as_page, words

ROOT = Path(__file__).parents[2]
EXTENDS = '{% extends "base.html" %}\n'
LOGO = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="99" height="40"><text y="20">OURS</text></svg>'
)


@pytest.fixture
def run(crisp):
    return replace(crisp, timeline=())  # Its chart is most of the cost of a page.


@pytest.fixture
def folder(tmp_path):
    """A function that fills a templates folder, beside which lies a file that is none of it."""
    (tmp_path / "outside.svg").write_text(LOGO, encoding="utf-8")
    (tmp_path / "ours").mkdir()

    def fill(files, encoding="utf-8"):
        for name, text in files.items():
            (tmp_path / "ours" / name).write_text(text, encoding=encoding)
        return tmp_path / "ours"

    return fill


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_block_is_replaced_and_the_rest_stays(run, folder, encoding):
    block = "{% block footer %}Santé: {{ report.headline.estimate | number }}{% endblock %}"
    page = as_page(run, templates=folder({"report.html": EXTENDS + block}, encoding))
    assert page["footer"] == "Santé: 162"
    assert "We estimate 162 cases" in page["summary"]


def test_a_logo_and_a_style_sheet_are_embedded_with_the_files_they_name(run, folder):
    css = "header { background: url('logo.svg') }"
    page = as_page(run, templates=folder({"logo.svg": LOGO, "custom.css": css}))
    url = "data:image/svg+xml;base64," + base64.b64encode(LOGO.encode()).decode()
    assert ("img", {"class": "logo", "src": url, "alt": "Logo"}) in page.elements
    assert f'background: url("{url}")' in page.source


def test_a_public_report_gives_a_template_nothing_to_leak(run, folder):
    templates = folder({"report.html": "{{ report }}"})
    assert "n37=777" in as_page(run, templates=templates).source
    assert "777" not in as_page(run, templates=templates, public=True).source


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("{% if %}", "Expected an expression"),
        ("{{ report.casse }}", "no attribute 'casse'"),
        ("{{ report.cohort | nosuch }}", "nosuch"),
        ("{{ report.cohort | number }}", "str"),
        ("{{ report.__class__.__init__ }}", "unsafe"),
        ('{% include "report.html" %}', "includes or extends itself"),
        ('{% include "../outside.svg" %}', "not in the templates folder"),
        ('{{ asset("../outside.svg") }}', "not in the templates folder"),
    ],
)
def test_a_mistake_in_a_template_is_reported_with_its_file_and_line(run, folder, mistake, cause):
    templates = folder({"report.html": f"<p>\n{mistake}"})
    with pytest.raises(SurveilError, match=rf"ours.report\.html, line 2: .*{cause}"):
        as_page(run, templates=templates)


def test_a_link_out_of_the_folder_is_not_followed(run, folder):
    templates = folder({"custom.css": "\nh1 { background: url(link.svg) }"})
    try:
        (templates / "link.svg").symlink_to(templates.parent / "outside.svg")
    except OSError:
        pytest.skip("This account may not make symbolic links.")
    with pytest.raises(SurveilError, match=r"custom\.css, line 2: .*not in the templates folder"):
        as_page(run, templates=templates)


def test_a_folder_that_is_missing_or_has_nothing_of_use_is_refused(run, folder):
    templates = folder({"my report.html": EXTENDS})
    with pytest.raises(SurveilError, match="nothing that a report would use"):
        as_page(run, templates=templates)
    with pytest.raises(SurveilError, match="is not a folder"):
        as_page(run, templates=templates / "missing")


@pytest.mark.usefixtures("_pango")
def test_a_pdf_takes_nothing_from_the_network_or_the_disk(run, folder, server, tmp_path):
    outside = (tmp_path / "outside.svg").as_uri()
    page = f"""
        <link rel="stylesheet" href="{server.url}/a.css"><link rel="attachment" href="{outside}">
        <img src="{server.url}/b.png"><img src="{outside}">
        <svg width="99" height="40"><image href="{outside}" width="99" height="40"/></svg>
        <img src="{{{{ asset('inside.svg') }}}}">
    """
    templates = folder({"report.html": page, "inside.svg": LOGO.replace("OURS", "INSIDE")})
    pdf = pypdf.PdfReader(io.BytesIO(pdf_document(as_page(run, templates=templates).source)))
    assert words(pdf.pages[0]) == "INSIDE"
    assert not pdf.attachments
    assert server.asked == []


def test_the_manual_lists_every_block_variable_and_filter_and_its_example_works(run, folder):
    manual = "".join((ROOT / "docs" / n).read_text("utf-8") for n in ("templates.md", "scripts.md"))
    base = (ROOT / "templates" / "base.html").read_text(encoding="utf-8")
    names = [
        *re.findall(r"{% block (\w+)", base),
        *REPORT_FILTERS,
        *(f.name for f in fields(Bulletin)),
    ]
    assert [name for name in names if f"`{name}`" not in manual] == []
    example = re.search(r"```jinja\n(.*?)```", manual, re.DOTALL)[1]
    assert "recorded 64 cases" in as_page(run, templates=folder({"report.html": example}))["nav"]
