import pytest

# For a test that takes seconds: `make test` runs it on SQLite, and `make test-slow` on Postgres.
slow_on_postgres = pytest.mark.parametrize(
    "db", ["sqlite", pytest.param("postgres", marks=pytest.mark.slow)], indirect=True
)
