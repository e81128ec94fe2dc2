"""Text to dates, identifiers, results and codes.

A module named `*_column` reads a whole column and accounts for its bad rows. The others say what
one text means, and know nothing of files.
"""
