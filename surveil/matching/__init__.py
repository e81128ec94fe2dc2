"""Finding the member behind a record that has no patient identifier."""
