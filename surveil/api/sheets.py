"""Keeping the sheets that surveil writes from replacing a user's own files."""

from pathlib import Path

from surveil.errors import InputError, SurveilError
from surveil.files import StrPath
from surveil.outputs import check_sheet_path
from surveil.readers.sheet import read_sheet


def check_replaceable(path: StrPath, *, own_column: str | None = None) -> None:
    """Refuse a file that exists, unless it is ours and has no rows.

    Ours begins with `line` and `own_column`.
    """
    check_sheet_path(path)
    if not Path(path).exists():
        return
    try:
        sheet = read_sheet(path)
    except InputError:
        raise already_exists(path) from None
    if sheet.rows or list(sheet.columns[:2]) != ["line", own_column]:
        raise already_exists(path)


def already_exists(path: StrPath) -> SurveilError:
    return SurveilError(f"{path} already exists, and was left as it is. Choose another name.")
