"""Brings a database to this program's schema. A released migration is never edited."""

from pathlib import Path

import asyncpg
from pgqueuer import AsyncpgDriver, Queries

from cordboard.base.database import Lock, connect
from cordboard.base.errors import Invalid

FOLDER = Path(__file__).parent


def revisions() -> list[str]:
    """Each revision is named by the number that its file starts with."""
    return sorted(path.name.split("_")[0] for path in (FOLDER / "versions").glob("[0-9]*.py"))


async def migrate(url: str) -> None:
    connection = await connect(url)
    try:
        # Nodes that start together take turns; closing the connection ends this one's.
        await connection.execute("SELECT pg_advisory_lock($1)", Lock.MIGRATION.value)
        current = None
        if await connection.fetchval("SELECT to_regclass('alembic_version')"):
            current = await connection.fetchval("SELECT version_num FROM alembic_version")
        if current is not None and current not in revisions():
            raise Invalid(
                f"The database has schema {current} and this program knows {revisions()[-1]} "
                "at most. Upgrade Cordboard, or name another database."
            )
        if current != revisions()[-1]:
            # Imported late: Alembic and SQLAlchemy cost half a second that most starts can save.
            from cordboard.base.migrations.runner import upgrade

            await upgrade(url)
        if not await connection.fetchval("SELECT to_regclass('pgqueuer')"):
            await Queries(AsyncpgDriver(connection)).install()
    except (asyncpg.InsufficientPrivilegeError, asyncpg.DuplicateTableError) as error:
        raise Invalid(
            f"Cannot create the tables: {error}. Cordboard needs a database of its own, "
            "owned by the user in the URL."
        ) from None
    finally:
        await connection.close()
