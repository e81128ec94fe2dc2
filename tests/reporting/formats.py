"""Rendering a run, and reading each format back as a user would."""

import io
import json
from html.parser import HTMLParser
from pathlib import Path

import openpyxl
import pypdf

from surveil.reporting.render import bulletins, check_outputs, render
from surveil.reporting.style import ReportStyle

BULLETIN = ("summary", "nav", "time", "breakdown", "streams")


def rendered(run, suffix, **style):
    path, style = Path(f"report.{suffix}"), ReportStyle(**style)
    check_outputs([path], style)
    return next(render(bulletins([run], style)[0], [path], style))


def as_json(run, **style):
    return json.loads(rendered(run, "json", **style))


def as_pdf(run, **style):
    return pypdf.PdfReader(io.BytesIO(rendered(run, "pdf", **style)))


def as_workbook(run, **style):
    return openpyxl.load_workbook(io.BytesIO(rendered(run, "xlsx", **style)))


def workbook_text(path):
    return str([list(sheet.values) for sheet in openpyxl.load_workbook(path)])


def as_page(run, **style):
    return Page(rendered(run, "html", **style).decode())


def words(pdf_page):
    return " ".join(pdf_page.extract_text().split())


class Page(HTMLParser):
    """A page's elements, and the text of each of its sections."""

    def __init__(self, source):
        super().__init__()
        self.source, self.elements, self._section, self._text = source, [], "", {}
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag in ("section", "nav", "footer"):
            self._section = dict(attrs).get("id", tag)
        elif tag in ("td", "th", "dt", "dd", "small", "sup"):
            self.handle_data(" ")

    def handle_data(self, data):
        self._text.setdefault(self._section, []).append(data)

    def __contains__(self, section):
        return section in self._text

    def text_of(self, *sections):
        """The text of those of the sections that the page has."""
        return " ".join(self[section] for section in sections if section in self)

    def __getitem__(self, section):
        return " ".join("".join(self._text[section]).split())
