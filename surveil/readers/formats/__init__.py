"""Bytes to columns of text. Each format has a module, and a line in `detect.FORMATS`."""
