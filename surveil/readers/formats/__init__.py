"""Bytes to columns of text, one file for each format."""
