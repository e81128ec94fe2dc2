"""Finding a file's columns by name."""

import re
from collections.abc import Iterable

from surveil.mapping import DEMOGRAPHICS, ColumnMapping
from surveil.readers.formats.table import column_keys
from surveil.readers.names import header_key, spellings
from surveil.text import column_name, listed

HEADER_WORD = re.compile(r"(?i)id\b|name|date|result|number|record|patient|status|code|mrn|_")
DATA_LIKE = re.compile(r"^\W*\d|\d{5}|\d[-/.]\d+[-/.]\d|@")


class Columns:
    """A table's headers. Those that are missing or doubled are collected in `problems`."""

    def __init__(self, headers: list[str]) -> None:
        self.headers = dict(zip(column_keys(len(headers)), headers, strict=True))
        self.problems: list[str] = []
        self.missing = False
        self._keys: dict[str, list[str]] = {}
        for key, header in self.headers.items():
            if header:
                self._keys.setdefault(header_key(header) or header, []).append(key)

    def label(self, key: str) -> str:
        return f'Column "{self.headers[key]}"'

    def matching(self, name: str) -> list[str]:
        keys = self._keys.get(header_key(name) or name, [])
        return [key for key in keys if column_name(self.headers[key]) == column_name(name)] or keys

    def find(self, names: Iterable[str]) -> str | None:
        """The column that has the first of these names."""
        keys = next(filter(None, map(self.matching, names)), [])
        if len(keys) > 1:
            self.problems.append(
                f'There are {len(keys)} columns named "{self.headers[keys[0]]}" '
                f"(columns {listed(int(key) + 1 for key in keys)}).\nRename all but one of them."
            )
        return keys[0] if keys else None

    def require(self, names: Iterable[str], remedy: str) -> str | None:
        names = list(names)
        key = self.find(names)
        if key is None:
            self.lack(f'There is no column "{names[0]}".\n{remedy}')
        return key

    def lack(self, problem: str) -> None:
        self.problems.append(problem)
        self.missing = True

    def listing(self) -> str:
        """The headers, unless they may be a patient's row in a file that has none."""
        headers = [header for header in self.headers.values() if header]
        if any(map(DATA_LIKE.search, headers)) or not any(map(HEADER_WORD.search, headers)):
            return "Check that the file has a header row, which names its columns."
        return f"The file's columns are: {listed((header[:60] for header in headers), 40)}."

    def field(self, name: str, mapping: ColumnMapping, *, required: bool = False) -> str | None:
        """A demographic or other linking column, by `--column` or by its usual spellings."""
        given = {column_name(field): header for field, header in mapping.columns.items()}
        if name in given or required:
            names = [given[name]] if name in given else spellings(name)
            return self.require(names, f"Name the right one with --column {name}=HEADER.")
        return self.find(spellings(name))

    def fields(self, mapping: ColumnMapping) -> dict[str, str]:
        """The demographics that the file has, and whatever else `--column` names."""
        names = dict.fromkeys([*DEMOGRAPHICS, *map(column_name, mapping.columns)])
        return {name: key for name in names if (key := self.field(name, mapping))}
