"""Formats with sheets. Each gives a `Grid` for a sheet, and `sheet.py` turns that into a table."""
