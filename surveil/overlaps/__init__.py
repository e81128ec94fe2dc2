"""Estimates from the overlaps between streams, with no anchor."""
