"""Worklists and the other files that people fill in."""
