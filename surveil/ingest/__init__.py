"""Checking and storing files, undoing them, and reconciling what depends on them."""
