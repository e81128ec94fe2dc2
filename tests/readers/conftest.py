import pytest


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a short file span many blocks and batches, as a very large one does."""
    monkeypatch.setattr("surveil.readers.formats.source.BLOCK_BYTES", 256)
    monkeypatch.setattr("surveil.readers.formats.table.BATCH_ROWS", 20)
    monkeypatch.setattr("surveil.readers.formats.footers.NOTES_WITHIN_ROWS", 5)
