"""Text to dates, identifiers, results and codes."""
