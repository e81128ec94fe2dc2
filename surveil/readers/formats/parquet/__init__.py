"""Parquet files, whose footer is read here and whose pages Polars decodes."""
