"""Files into the database: read, check against the roster, and store as an import."""
