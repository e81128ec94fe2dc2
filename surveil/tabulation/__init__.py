"""Members to capture tables, and the one rule for what counts by a date."""
