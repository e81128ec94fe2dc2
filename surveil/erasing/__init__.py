"""Removing one patient from the database, and leaving every count as it was."""
