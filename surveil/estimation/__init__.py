"""Capture tables, results, the plugin contract and its discovery."""
