"""Sizes far beyond any real export, at which a file is refused before it can exhaust memory."""

COLUMNS = 10_000
FIELD_CHARACTERS = 1_000_000
IDENTIFIER_BYTES = 200
ROW_BYTES = 16 * 2**20
XML_DEPTH = 32
SHEET_CELLS = 30_000_000

UNPACKED_BYTES = 50 * 2**30
IN_MEMORY_BYTES = 2 * 2**30
"""For workbooks, and for SAS and Parquet files inside an archive."""
PACKING_RATIO = 250
PACKING_RATIO_FROM_BYTES = 64 * 2**20
