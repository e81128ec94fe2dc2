"""The exploratory page: the streams' overlaps, in the report's style."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from surveil.common.errors import SurveilError
from surveil.estimation.discovery import list_plugins
from surveil.overlaps.model import Exploration
from surveil.reporting.charts.axis import Axis
from surveil.reporting.formats.html import built_in_page
from surveil.reporting.formats.pdf import pdf_document
from surveil.reporting.render import check_outputs
from surveil.reporting.style import ReportStyle

TITLE = "How the streams overlap"
MARKING = "Exploratory: not for publication"
# Up to this many streams are named in the charts. More are numbered, and their pairs form a grid.
FEW_STREAMS = 5


def check_overlap_outputs(paths: Sequence[Path], style: ReportStyle) -> None:
    """Refuse what could not be rendered or written, before any work is done."""
    if style.public:
        message = "The page of the overlap is exploratory and shows small counts."
        raise SurveilError.because("exploratory-only", message, "It has no public version.")
    check_outputs(paths, style, (".html", ".pdf"))


def render_overlap(
    found: Exploration, paths: Sequence[Path], style: ReportStyle
) -> Iterator[bytes]:
    """Yield the bytes for each path, without writing them. Call `check_overlap_outputs` first."""
    heading = {"title": style.title or TITLE, "marking": MARKING, "audience": "internal"}
    described = {info.name: info.description for info in list_plugins()}
    page = built_in_page(
        "exploratory.html",
        style,
        report=heading,
        found=found,
        axis=_axis(found),
        described=described,
        few=FEW_STREAMS,
    )
    for path in paths:
        is_pdf = path.suffix.lower() == ".pdf"
        yield pdf_document(page) if is_pdf else page.encode("utf-8", errors="replace")


def _axis(found: Exploration) -> Axis:
    """Return the chart's axis. It stops at twice the top estimate, however wide an interval is."""
    pairs = found.pairs if len(found.streams) <= FEW_STREAMS else ()
    results = [*found.results, *(pair.result for pair in pairs)]
    estimates = [found.recorded, *(r.estimate for r in results if r.estimate is not None)]
    limits = [min(limit, 2 * max(estimates)) for r in results for limit in r.interval or ()]
    return Axis.covering((), *estimates, *limits, whole=True)
