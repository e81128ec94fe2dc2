"""What the charts that are saved as files share: their colours, their look, and the saving.

Matplotlib's settings belong to the whole process, and other threads may be using them. So they
are never changed: fonts and colours are set on each part of the figure.
"""

import io
import re
import threading
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from surveil.common.errors import SurveilError
from surveil.common.files import StrPath, atomic_path

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000")
"""Okabe and Ito's colours, which stay distinct under each kind of colour blindness."""
INK, MUTED, RULE = "#1b2733", "#566573", "#d5dbe1"

_FONT, _FONT_SIZE = "DejaVu Sans", 9  # It ships with Matplotlib.
_UNDATED: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}
_RANDOM_ID = re.compile(rb'(?:(?<=id=")|(?<=#))[a-z][0-9a-f]{10}(?=[")])')
_ONE_AT_A_TIME = threading.Lock()
"""Matplotlib's caches of fonts and text are shared between figures."""


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches. `save_figure` applies the shared fonts and colours."""
    return Figure(figsize=(width, height), layout="constrained", facecolor="white")


def check_figure_path(path: StrPath) -> None:
    """Refuse a name that `save_figure` could not honour, before any work is done."""
    if Path(path).suffix.lower()[1:] not in _UNDATED:
        raise SurveilError.because(
            "output-ending",
            f"{path} cannot be written.",
            "End its name in .png, .svg or .pdf.",
            file=str(path),
        )


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write the figure as .png, .svg or .pdf: the same bytes every time."""
    check_figure_path(path)
    file_format, content = Path(path).suffix.lower()[1:], io.BytesIO()
    with _ONE_AT_A_TIME:
        _apply_look(figure)
        figure.savefig(content, format=file_format, dpi=200, metadata=_UNDATED[file_format])
    drawn = _numbered_ids(content.getvalue()) if file_format == "svg" else content.getvalue()
    with atomic_path(path, private=False) as scratch:
        scratch.write_bytes(drawn)


def _apply_look(figure: Figure) -> None:
    for text in figure.findobj(Text):
        # A label such as `$5 to $10` must stay text.
        text.set(fontfamily=_FONT, fontsize=_FONT_SIZE, color=INK, parse_math=False, usetex=False)
    for legend in figure.legends:
        legend.set_frame_on(False)
    for axes in figure.findobj(Axes):
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(MUTED)
        axes.tick_params(colors=MUTED, grid_color=RULE, labelsize=_FONT_SIZE, labelfontfamily=_FONT)


def _numbered_ids(svg: bytes) -> bytes:
    numbers: dict[bytes, int] = {}
    return _RANDOM_ID.sub(lambda found: b"n%d" % numbers.setdefault(found[0], len(numbers)), svg)
