"""Files to checked rows: bytes, then batches of text columns, then values."""
