"""What every chart shares: its colours, its look, and how it is saved."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from surveil.errors import SurveilError
from surveil.files import StrPath, atomic_path

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000")
"""Okabe and Ito's colours, which stay distinct under each kind of colour blindness."""
INK, MUTED, RULE = "#1b2733", "#566573", "#d5dbe1"

_LOOK: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.family": "DejaVu Sans",  # It ships with Matplotlib.
    "font.size": 9,
    "grid.color": RULE,
    "legend.frameon": False,
    "svg.fonttype": "none",  # The viewer's own fonts then cover any script.
    "svg.hashsalt": "surveil",
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
}
_UNDATED: dict[str, dict[str, str | None]] = {
    "png": {"Software": None},
    "svg": {"Creator": None, "Date": None, "Format": None, "Type": None},
    "pdf": {"Creator": None, "Producer": None, "CreationDate": None},
}


def new_figure(width: float, height: float) -> Figure:
    """An empty figure, in inches, in which text such as `$5 to $10` stays text.

    Matplotlib reads its settings as each label is made, so they outlast this call. Draw inside
    `matplotlib.rc_context()` to leave a notebook's own settings as they were.
    """
    matplotlib.rcParams.update(_LOOK)
    return Figure(figsize=(width, height), layout="constrained")


def figure_bytes(figure: Figure, file_format: str) -> bytes:
    """The figure as `png`, `svg` or `pdf`: the same bytes every time."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from|.* does not support")
        figure.savefig(content, format=file_format, dpi=200, metadata=_UNDATED[file_format])
    return content.getvalue()


def check_figure_path(path: StrPath) -> None:
    """Refuse a name that `save_figure` could not honour, before any work is done."""
    if Path(path).suffix.lower()[1:] not in _UNDATED:
        raise SurveilError(f"{path} cannot be written: end its name in .png, .svg or .pdf.")


def save_figure(figure: Figure, path: StrPath) -> None:
    check_figure_path(path)
    content = figure_bytes(figure, Path(path).suffix.lower()[1:])
    with atomic_path(path, private=False) as scratch:
        scratch.write_bytes(content)
