"""The start of a file, which the readers take in place of its path, for a look before an ingest."""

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
    """It keeps what a reader made of it, even if the reader went on to refuse it."""

    def __init__(self, path: StrPath) -> None:
        self.path = Path(path)
        self.format: str | None = None
        self.source: Source | None = None
        self.table: Table | None = None
        self.used: dict[str, str] = {}
        """The header for each role."""
        self.checked: list[pl.DataFrame] = []
        """The rows as they were read, bad ones too."""
        self._workbook: Table | None = None

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return str(self.path)

    def open(self, mapping: ColumnMapping) -> tuple[Source, Table]:
        """Begin a reading. A workbook has to be loaded whole, and so is loaded only once."""
        self.used, self.checked = {}, []
        if self.source is None or self._workbook is None:
            self.source = open_source(self.path, mapping, is_sample=True)
            file_format = detect_format(self.source)
            self.format = file_format.name
            self.table = file_format.open(self.source, mapping)
            if not self.table.sheets:
                return self.source, self.table
            self._workbook = self.table
        self.table = replace(self._workbook, notes=dict(self._workbook.notes))
        return self.source, self.table
