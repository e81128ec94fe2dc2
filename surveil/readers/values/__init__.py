"""Text to dates, identifiers, results and codes. A `*_column` module reads a whole column."""
