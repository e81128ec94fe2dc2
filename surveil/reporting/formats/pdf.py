"""An HTML page as a PDF: by WeasyPrint or, where that cannot load, by an installed browser."""

import logging
import os
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable
from functools import cache, partial
from html.parser import HTMLParser
from pathlib import Path

from surveil.common.captured_output import catching_output
from surveil.common.errors import MissingDependencyError

_HOW_TO_INSTALL = """Install one of them:
Windows:  Microsoft Edge or Google Chrome
Linux:    sudo apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
          (on Fedora or Red Hat: sudo dnf install pango)
macOS:    Google Chrome, or: brew install pango
          If Pango is still not found: export DYLD_FALLBACK_LIBRARY_PATH=$(brew --prefix)/lib
Meanwhile, ask for an .html report and print it from a browser."""

# WeasyPrint shares caches and font libraries between documents.
_ONE_AT_A_TIME = threading.Lock()

_ON_PATH = ("msedge", "microsoft-edge", "google-chrome", "chrome", "chromium", "chromium-browser")
_WINDOWS_FOLDERS = ("PROGRAMFILES(X86)", "PROGRAMFILES", "LOCALAPPDATA")
_ON_WINDOWS = ("Microsoft/Edge/Application/msedge.exe", "Google/Chrome/Application/chrome.exe")
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")
_SECONDS = 180
_SWITCHES = (
    "headless",
    "disable-gpu",
    "no-first-run",
    "no-pdf-header-footer",
    "generate-pdf-document-outline",
    "disable-extensions",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "disable-quic",
    "no-proxy-server",
    "host-resolver-rules=MAP * ~NOTFOUND",
)
# This is put before the page, so that it also binds a registry's own templates.
_FETCH_NOTHING = (
    '<!DOCTYPE html><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="'
    "default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'\">"
)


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


def find_browser() -> Path | None:
    """Return the Edge or Chrome that the computer already has, if any."""
    folders = filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
    places = [
        *(Path(folder, program) for folder in folders for program in _ON_WINDOWS),
        *map(Path, filter(None, map(shutil.which, _ON_PATH))),
        *(Path(f"/Applications/{name}.app/Contents/MacOS/{name}") for name in _ON_MACOS),
    ]
    return next((place for place in places if place.is_file()), None)


def print_page(browser: Path, page: str) -> bytes:
    """Print HTML to PDF. The browser gets no network, and a new profile in a private folder."""
    with tempfile.TemporaryDirectory(prefix="surveil-", ignore_cleanup_errors=True) as name:
        source, printed = Path(name, "page.html"), Path(name, "page.pdf")
        source.write_text(_FETCH_NOTHING + _with_running_text(page), "utf-8", errors="replace")
        switches = [*_SWITCHES, f"user-data-dir={Path(name, 'profile')}", f"print-to-pdf={printed}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            switches.append("no-sandbox")  # Chrome does not start as root otherwise.
        command = [str(browser), *(f"--{switch}" for switch in switches), source.as_uri()]
        try:
            subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS)
            return printed.read_bytes()
        except (OSError, subprocess.TimeoutExpired):
            raise MissingDependencyError.because(
                "browser-did-not-print",
                f"The Pango library could not be loaded, and {browser} did not print the PDF.",
                "Ask for an .html report, and print it from the browser yourself.",
            ) from None


def _with_running_text(page: str) -> str:
    """Write the running header and footer into the CSS, since browsers lack `string()`."""
    reader = _RunningText()
    reader.feed(page)

    def quoted(call: re.Match[str]) -> str:
        text = " ".join(reader.texts.get(call[1], "").split())
        return 'content: "' + "".join(f"\\{ord(letter):06x}" for letter in text) + '"'

    head, end, body = page.partition("</head>")
    return re.sub(r"content: string\((\w+)\)", quoted, head) + end + body


class _RunningText(HTMLParser):
    """The text of the first element of each class, and as `title` that of the first heading."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, str] = {}
        self._open: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._open = "title" if tag == "h1" else dict(attrs).get("class")

    def handle_data(self, data: str) -> None:
        if self._open:
            self.texts.setdefault(self._open, data)
