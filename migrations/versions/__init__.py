"""One module per format of the database. A released one is never edited."""
