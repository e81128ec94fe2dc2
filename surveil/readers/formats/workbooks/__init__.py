"""Formats that hold sheets. Each gives a `Grid` for a sheet, of which `sheet.py` makes a table."""
