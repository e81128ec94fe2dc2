"""Stratified random samples: how many from each stratum, and which members."""
