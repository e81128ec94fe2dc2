"""Drawing a sample, sizing it, and simulating studies."""
