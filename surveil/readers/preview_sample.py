"""The first rows of a file, which a preview gives to the readers in place of a path."""

import os
from dataclasses import replace
from pathlib import Path

import polars as pl

from surveil.common.files import StrPath
from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.detect import detect_format
from surveil.readers.formats.source import Source, open_source
from surveil.readers.formats.table import Table


class Sample(os.PathLike[str]):
    """A path that keeps what a reader found in the file, even if the file was then refused."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.format: str | None = None
        self.source: Source | None = None
        self.table: Table | None = None
        self.used: dict[str, str] = {}
        """The header for each role."""
        self.checked: list[pl.DataFrame] = []
        """The batches after their checks, including bad rows."""
        self._workbook: Table | None = None

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)

    def open(self, mapping: ColumnMapping) -> tuple[Source, Table]:
        """Start reading afresh. A workbook is slow to load, so it is loaded only once."""
        self.used, self.checked = {}, []
        if self.source is None or self._workbook is None:
            self.source = open_source(self.path, mapping, is_sample=True)
            file_format = detect_format(self.source, mapping)
            self.format = file_format.name
            self.table = file_format.open(self.source, mapping)
            self.format = self.table.format or self.format
            if not self.table.sheets:
                return self.source, self.table
            self._workbook = self.table
        self.table = replace(self._workbook, notes=dict(self._workbook.notes))
        return self.source, self.table
