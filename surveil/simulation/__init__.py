"""Scenarios whose truth is known, and how the estimators do on them."""
