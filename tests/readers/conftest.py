import pytest


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a short file span many blocks and batches, as a very large one does."""
    monkeypatch.setattr("surveil.readers.source.BLOCK_BYTES", 256)
    monkeypatch.setattr("surveil.readers.table.BATCH_ROWS", 20)
    monkeypatch.setattr("surveil.readers.layout.NOTES_WITHIN_ROWS", 5)
