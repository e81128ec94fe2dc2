"""Estimating from a linkage, checking the result, and making and verifying runs."""
