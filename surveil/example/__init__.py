"""The demonstration: synthetic patients, and the commands that take them to a report."""
