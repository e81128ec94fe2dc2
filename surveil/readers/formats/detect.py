"""Telling a file's format from its first bytes, whatever its name says."""

import re

from surveil.mapping import ColumnMapping
from surveil.readers.formats.source import ZIP, Source
from surveil.readers.formats.table import Table

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
SAS_DATA_SET = bytes(12) + b"\xc2\xea\x81\x60"
SAS_TRANSPORT = b"HEADER RECORD*******LIB"
MARKUP = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*<(\?xml|!|(\w+:)?NaaccrData|html|table)", re.I)


def open_table(source: Source, mapping: ColumnMapping) -> Table:
    """Open a file with its format's reader, importing only that one's libraries."""
    head = source.head()
    if head.startswith((ZIP, OLD_EXCEL)):
        from surveil.readers.formats.excel import read_excel

        return read_excel(source, mapping)
    if head.startswith((SAS_DATA_SET, SAS_TRANSPORT)):
        from surveil.readers.formats.sas import read_sas

        return read_sas(source, mapping, transport=head.startswith(SAS_TRANSPORT))
    if head.startswith(b"PAR1"):
        from surveil.readers.formats.parquet import read_parquet

        return read_parquet(source)
    if MARKUP.match(head.replace(b"\0", b"")):
        from surveil.readers.formats.naaccr import read_naaccr

        return read_naaccr(source, mapping)
    from surveil.readers.formats.delimited import read_delimited

    return read_delimited(source, mapping)
