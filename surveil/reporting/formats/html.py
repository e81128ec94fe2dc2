"""A bulletin as one self-contained HTML page."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.resources import files

from jinja2 import (
    ChoiceLoader,
    FunctionLoader,
    StrictUndefined,
    Template,
    TemplateNotFound,
    TemplateSyntaxError,
)
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from surveil.analysis.model import Analysis, Run
from surveil.common.errors import SurveilError
from surveil.common.messages import option
from surveil.reporting.bulletin import Bulletin
from surveil.reporting.charts import over_time
from surveil.reporting.charts.funnel import FUNNEL_SIZES, funnel_chart, funnel_of
from surveil.reporting.charts.over_time import SIZES, SeriesChart, SizedChart
from surveil.reporting.charts.periods import trend_of
from surveil.reporting.formats.column_widths import column_widths
from surveil.reporting.formats.user_templates import PAGE, Theme, data_url
from surveil.reporting.internal_bulletin import internal_bulletin
from surveil.reporting.sections.contents import SECTIONS, report_tables
from surveil.reporting.sections.main_points import main_points
from surveil.reporting.sections.summary import falsely_recorded
from surveil.reporting.style import ReportStyle
from surveil.reporting.wording import REPORT_FILTERS

_BUILT_IN = {entry.name: entry for entry in files("surveil.templates").iterdir()}


def check_templates(style: ReportStyle) -> None:
    """Check a user's templates for the mistakes that can be found without a run."""
    theme = Theme(style.templates)
    theme.css()
    if theme.find(PAGE):
        with _mistakes_located(theme):
            _environment(theme).get_template(PAGE)


def html_page(report: Bulletin, style: ReportStyle) -> str:
    theme = Theme(style.templates)
    variables = {
        **_contents(report),
        **_design(style, theme),
        "table_names": {name: [f.__name__ for f in builds] for name, builds in SECTIONS.items()},
    }
    with _mistakes_located(theme):
        own = theme.find(PAGE)
        template = _environment(theme).get_template(PAGE) if own else _built_in("base.html")
        return template.render(variables)


def built_in_page(name: str, style: ReportStyle, **variables: object) -> str:
    """Render another page in the report's design, with a user's logo and CSS but not blocks."""
    return _built_in(name).render(**_design(style, Theme(style.templates)), **variables)


def _contents(report: Bulletin) -> dict[str, object]:
    """Return what the report and the answer page both show: tables, sentences and charts."""
    return {
        "report": report,
        "tables": report_tables(report),
        "main_points": main_points(report),
        "falsely_recorded": falsely_recorded(report),
        "trend": trend_of(report),
        "funnel": funnel_of(report),
        "pictures": {
            "cumulative": _pictures(over_time.cumulative_chart(report)),
            "new_cases": _pictures(over_time.new_cases_chart(report)),
            "follow_up": _pictures(over_time.follow_up_chart(report)),
            "funnel": _pictures(funnel_chart(report), FUNNEL_SIZES),
        },
    }


def as_in_report(answer: Analysis | Run) -> dict[str, object]:
    """Return what an answer's internal report would show, with the macros that draw it."""
    return {**_contents(internal_bulletin(answer)), "parts": _built_in("parts.html").module}


def _design(style: ReportStyle, theme: Theme) -> dict[str, object]:
    return {
        "paper": style.paper,
        "publisher": style.publisher,
        "logo": theme.logo(),
        "custom_css": Markup(theme.css()),
    }


def _pictures(chart: SeriesChart | None, sizes: Sequence[tuple[int, int]] = SIZES) -> list[str]:
    """Return the chart as a data URL for each size."""
    return [data_url(chart_svg(chart, size).encode(), ".svg") for size in sizes] if chart else []


def chart_svg(chart: SeriesChart, size: tuple[int, int] = SIZES[0]) -> str:
    return " ".join(_built_in("series_chart.html").render(frame=SizedChart(chart, *size)).split())


@cache
def _built_in(name: str) -> Template:
    return _environment(Theme(None)).get_template(name)


def _environment(theme: Theme) -> SandboxedEnvironment:
    def built_in(name: str) -> str | None:
        return _BUILT_IN[name].read_text(encoding="utf-8") if name in _BUILT_IN else None

    def users_own(name: str) -> tuple[str, str, None] | None:
        path = theme.find(name)
        return (theme.text(name), str(path), None) if path else None

    # The sandbox keeps a template from reaching past the bulletin to the run, or to the disk.
    environment = SandboxedEnvironment(
        loader=ChoiceLoader([FunctionLoader(built_in), FunctionLoader(users_own)]),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters.update(REPORT_FILTERS)
    environment.globals.update(asset=theme.asset, column_widths=column_widths, option=option)
    return environment


@contextmanager
def _mistakes_located(theme: Theme) -> Iterator[None]:
    """Turn whatever a user's template raises into a message with its file and line."""
    try:
        yield
    except Exception as error:
        # Jinja2 gives a template's lines frames of their own in the traceback.
        frames = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename.startswith(str(theme.folder)) and not frame.filename.endswith(".py")
        ]
        if theme.folder is None or not frames:
            raise
        file, line = frames[-1].filename, frames[-1].lineno or 1
        raise SurveilError.because(
            "template-mistake",
            f"{file}, line {line}: {_cause(error)}",
            "Correct the template. Its blocks and variables are listed in docs/templates.md.",
            file=file,
            lines=(line,),
        ) from None


def _cause(error: Exception) -> str:
    if isinstance(error, TemplateSyntaxError):
        return str(error.message)
    if isinstance(error, TemplateNotFound):
        return f'"{error.name}" is not in the templates folder.'
    if isinstance(error, RecursionError):
        return 'it includes or extends itself. Start it with {% extends "base.html" %}.'
    return str(error)
