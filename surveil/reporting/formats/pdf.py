"""An HTML page as a PDF: by WeasyPrint or, where that cannot load, by an installed browser."""

import logging
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from surveil.common.captured_output import catching_output
from surveil.common.errors import MissingDependencyError
from surveil.reporting.formats.browser_pdf import find_browser, print_page

_HOW_TO_INSTALL = """Install one of them:
Windows:  Microsoft Edge or Google Chrome
Linux:    sudo apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
          (on Fedora or Red Hat: sudo dnf install pango)
macOS:    Google Chrome, or: brew install pango
          If Pango is still not found: export DYLD_FALLBACK_LIBRARY_PATH=$(brew --prefix)/lib
Meanwhile, ask for an .html report and print it from a browser."""

# WeasyPrint shares caches and font libraries between documents.
_ONE_AT_A_TIME = threading.Lock()


def pdf_document(page: str) -> bytes:
    return pdf_printer()(page)


def pdf_printer() -> Callable[[str], bytes]:
    """Return the function that makes PDFs here, or raise MissingDependencyError."""
    if has_weasyprint():
        return _by_weasyprint
    if browser := find_browser():
        return partial(_by_browser, browser)
    raise MissingDependencyError.because(
        "no-pdf-printer",
        "A PDF needs the Pango library, which could not be loaded, or Edge or Chrome.",
        _HOW_TO_INSTALL,
    )


@cache
def has_weasyprint() -> bool:
    try:
        # WeasyPrint prints installation advice to standard output, which is for results.
        with _ONE_AT_A_TIME, catching_output():
            import weasyprint  # noqa: F401
    except (ImportError, OSError):
        return False
    return True


def _by_weasyprint(page: str) -> bytes:
    import weasyprint

    # The page holds all that it needs, so any other address is left unfetched.
    fetcher = weasyprint.urls.URLFetcher(allowed_protocols={"data"})
    with _ONE_AT_A_TIME:
        fonts = weasyprint.text.fonts.FontConfiguration()
        document = weasyprint.HTML(string=page, url_fetcher=fetcher)
        return bytes(document.write_pdf(font_config=fonts, pdf_tags=True))


def _by_browser(browser: Path, page: str) -> bytes:
    content = print_page(browser, page)
    logging.getLogger("surveil").warning(
        "The Pango library could not be loaded, so the PDF was printed by %s, offline. "
        "Its figures are the same; its layout may differ a little.",
        browser.stem,
    )
    return content
