"""The earlier home of `mapping_options`."""

from surveil.cli.ingest import mapping_options

__all__ = ["mapping_options"]
