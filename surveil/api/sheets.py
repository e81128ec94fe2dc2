"""Keeping the sheets that surveil writes from replacing a user's own files."""

from pathlib import Path

from surveil.errors import InputError, SurveilError
from surveil.files import StrPath
from surveil.outputs import check_sheet_path
from surveil.readers.sheet import read_sheet


def check_replaceable(path: StrPath, *, own_column: str | None = None) -> None:
    """Refuse a file that exists, unless it begins with `line` and the column that marks it ours."""
    check_sheet_path(path)
    if not Path(path).exists():
        return
    try:
        ours = own_column is not None and list(read_sheet(path).columns[:2]) == ["line", own_column]
    except InputError:
        ours = False
    if not ours:
        raise already_exists(path)


def already_exists(path: StrPath) -> SurveilError:
    return SurveilError(f"{path} already exists, and was left as it is. Choose another name.")
