"""A private PostgreSQL in the data folder, for a server that is given no database URL."""

from cordboard.base.embedded.server import database_of, embedded_postgres

__all__ = ["database_of", "embedded_postgres"]
