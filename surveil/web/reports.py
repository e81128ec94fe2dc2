"""The form that asks for a report's files, and the message that announces them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flask import request

import surveil
from surveil.common.text import counted
from surveil.web.forms import configured, read
from surveil.web.jobs import Done, downloads_of
from surveil.web.options import page_options

FORMATS = {"pdf": "PDF", "html": "Web page", "xlsx": "Excel", "json": "JSON"}
STYLE_OPTIONS = page_options(surveil.ReportStyle)


@dataclass(frozen=True)
class ReportOrder:
    names: tuple[str, ...]
    style: dict[str, Any]

    @property
    def options(self) -> dict[str, Any]:
        """The options of the command that would write the same files."""
        return {"public": False, **self.style, "output": self.names}

    def fulfil(self, folder: Path, write: Callable[..., Sequence[surveil.Report]]) -> Done:
        outputs = [folder / name for name in self.names]
        reports = write(outputs=outputs, style=surveil.ReportStyle(**self.style))
        withheld = dict.fromkeys(f"Withheld: {item}" for one in reports for item in one.withheld)
        audience = "public" if self.style.get("public") else "internal"
        subject = "report is" if len(reports) == 1 else "reports are"
        codes = {item.code for one in reports for item in one.withheld}
        if "headline" not in codes:
            caveat = " Some small figures are withheld." if codes else ""
        elif "round_to" in self.style or "recorded" in codes:
            caveat = " An estimate is withheld."
        else:
            caveat = " An estimate is withheld, which rounding to 5, under More options, may avoid."
        quoting = _what_to_quote(reports) if self.style.get("public") else ""
        return Done(
            f"The {audience} {subject} ready.{quoting}{caveat}",
            list(withheld),
            list(dict.fromkeys(caution for one in reports for caution in one.cautions)),
            downloads_of(file for one in reports for file in one.files),
            result=reports,
        )


def _what_to_quote(reports: Sequence[surveil.Report]) -> str:
    """Say which figures to quote, since the pages' exact ones could reveal withheld counts."""
    if len(reports) > 1 or not (printed := reports[0].printed):
        return " Quote only the printed figures, and not those on these pages."
    nearest, limits = (surveil.REPORT_FILTERS[name] for name in ("nearest", "limits"))
    interval = f" ({limits(printed.interval)})" if printed.interval else ""
    return f" Quote only its figures: {counted(nearest(printed.value), 'case')}{interval}."


def posted_order(stem: str) -> ReportOrder:
    options = STYLE_OPTIONS
    if request.form.get("public", "").strip():
        stem += "-public"
    else:
        options = {
            n: spec for n, spec in options.items() if n not in ("suppress_below", "round_to")
        }
    style = read(options)
    # The registry's own logo and wording. The browser never names this folder.
    if templates := configured("report").get("templates"):
        style["templates"] = Path(templates)
    formats = [ending for ending in FORMATS if ending in request.form.getlist("format")]
    if not formats:
        raise surveil.SurveilError.because("no-format", "Tick at least one format.")
    return ReportOrder(tuple(f"{stem}.{ending}" for ending in formats), style)
