"""Records to members to capture tables."""
