"""Alembic runs this file, with the connection that runner.py gave it."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
with context.begin_transaction():
    context.run_migrations()
