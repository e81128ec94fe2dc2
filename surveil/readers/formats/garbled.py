"""Text that may not be what was written: it had NULs, or its code page was only a guess."""

from collections.abc import Collection, Iterable, Sequence

import polars as pl

from surveil.common.errors import Problem
from surveil.common.messages import Message
from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.decoding import NUL_MARK
from surveil.readers.formats.table import LINE, Table, cells, trimmed
from surveil.readers.problems import ReadError

CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp1258",
    "cp874",
    "cp932",
    "cp936",
    "cp949",
    "cp950",
)
OTHER_SCRIPT = r"[¡-ÿ]{4}"
"""What a word in Cyrillic, Greek, Hebrew, Arabic or an Asian script becomes in Windows-1252."""


class GarbledText:
    def __init__(self, table: Table, mapping: ColumnMapping) -> None:
        self._table = table
        typed = (mapping.id_column, mapping.result_column, mapping.date_column, mapping.where)
        typed_too = (mapping.positive, mapping.negative, mapping.unknown, mapping.keep)
        letters = str((typed, typed_too, mapping.code_column, mapping.columns))
        self._code_page = next((page for page in CODE_PAGES if _fits(letters, page)), None)
        """The first code page that can hold the names and words that the user gave."""

    @property
    def _is_guessed(self) -> bool:
        return "encoding" in self._table.notes

    def checked(
        self, frame: pl.DataFrame, keys: Collection[str], exact: Collection[str]
    ) -> pl.DataFrame:
        """Refuse another script in the columns `keys`, and a NUL in `exact`. Drop other NULs."""
        if self._is_guessed and (
            self._code_page != CODE_PAGES[0] or any(_other_script(frame[key]) for key in keys)
        ):
            raise ReadError(self._encoding_problem("is not"))
        if "nul" not in self._table.notes:
            return frame
        refuse_nuls(self._table, frame, exact)
        return trimmed(frame.with_columns(cells().str.replace_all(NUL_MARK, "")))

    def explained(self, problems: Sequence[Problem]) -> Sequence[Problem]:
        """Return a refusal's problems, with the code page if that may be their cause."""
        if not self._is_guessed:
            return problems
        if self._code_page != CODE_PAGES[0]:
            return [self._encoding_problem("is not")]
        if all(problem.text.isascii() for problem in problems):
            return problems
        return [*problems, self._encoding_problem("may not be")]

    def _encoding_problem(self, verb: str) -> Problem:
        likely = self._code_page not in (CODE_PAGES[0], None)
        return Problem(
            "wrong-encoding",
            f"The text is not Unicode, and {verb} in Windows-1252, the Western code page.",
            Message(
                "Name its code page with {encoding}, such as {}, or save it again as UTF-8.",
                self._code_page if likely else "cp1250 (Central Europe) or cp1251 (Cyrillic)",
            ),
            option="encoding",
        )


def refuse_nuls(table: Table, frame: pl.DataFrame, keys: Iterable[str]) -> None:
    """Refuse a NUL in these columns, where it may have taken the place of a character."""
    for key in keys if "nul" in table.notes else ():
        if lines := frame.filter(pl.col(key).str.contains(NUL_MARK))[LINE].head(1).to_list():
            header = table.headers[int(key)]
            raise ReadError.because(
                "not-text",
                f'Column "{header}" has a NUL on line {lines[0]}, so it may be damaged.',
                "Export the file again, or retype that value.",
                lines=tuple(lines),
                column=header,
            )


def _fits(text: str, code_page: str) -> bool:
    return text.encode(code_page, "ignore").decode(code_page) == text


def _other_script(texts: pl.Series) -> bool:
    return bool(texts.str.contains(OTHER_SCRIPT).any())
