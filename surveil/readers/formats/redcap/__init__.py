"""What sets a REDCap export apart: rows to a record, forms' statuses and missing-data codes."""
