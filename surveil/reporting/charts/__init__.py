"""The charts of a report, and the look of those that are saved as files."""
