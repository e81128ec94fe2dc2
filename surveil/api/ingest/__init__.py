"""Ingesting rosters, streams and anchors."""
