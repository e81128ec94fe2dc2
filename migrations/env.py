"""Alembic's entry point. The store gives it a connection and its transaction."""

from alembic import context

from surveil.store.database.formats import VERSION_TABLE
from surveil.store.schema import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    version_table=VERSION_TABLE,
    transactional_ddl=True,
    render_as_batch=True,
)
context.run_migrations()
