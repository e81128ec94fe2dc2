"""An HTML page as a PDF. Only this module needs WeasyPrint and its system libraries."""

import io
import warnings
from contextlib import redirect_stdout
from types import ModuleType

from surveil.errors import MissingDependencyError

_HOW_TO_INSTALL = r"""A PDF needs the Pango library, which could not be loaded. To install it:
  Linux:    sudo apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
            (on Fedora or Red Hat: sudo dnf install pango)
  macOS:    brew install pango
  Windows:  install MSYS2 (www.msys2.org) and run in its UCRT64 shell:
            pacman -S mingw-w64-ucrt-x86_64-pango
            If MSYS2 is not in C:\msys64, set WEASYPRINT_DLL_DIRECTORIES to its ucrt64\bin.
  Meanwhile, ask for an .html report and print it from a browser."""


def load_weasyprint() -> ModuleType:
    try:
        # It prints advice of its own to standard output, which is for results.
        with redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import weasyprint
    except (ImportError, OSError):
        raise MissingDependencyError(_HOW_TO_INSTALL) from None
    module: ModuleType = weasyprint
    return module


def pdf_document(page: str) -> bytes:
    weasyprint = load_weasyprint()
    # The page holds all that it needs, so any other address is left unfetched.
    fetcher = weasyprint.urls.URLFetcher(allowed_protocols={"data"})
    fonts = weasyprint.text.fonts.FontConfiguration()
    document = weasyprint.HTML(string=page, url_fetcher=fetcher)
    return bytes(document.write_pdf(font_config=fonts, pdf_tags=True))
