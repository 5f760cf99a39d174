"""Brings a database to this program's schema. A released migration is never edited."""

import asyncio
from pathlib import Path

import asyncpg
import structlog
from pgqueuer import AsyncpgDriver, Queries

from cordboard.base.connecting import read_only, why_read_only
from cordboard.base.database import Lock, connect
from cordboard.base.errors import Conflict, Invalid
from cordboard.base.poolers import require_own_sessions

log = structlog.get_logger(__name__)

FOLDER = Path(__file__).parent

_TRIES = 10  # One may be stopping just now.
_NODES = """
    SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND classid = $1 AND objsubid = 2
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""
_LACKS_STANDBY = """
    SELECT current_setting('synchronous_standby_names') <> '' AND NOT pg_is_in_recovery()
       AND NOT EXISTS (SELECT FROM pg_stat_replication)
"""


def revisions() -> list[str]:
    """Each revision is named by the number that its file starts with."""
    return sorted(path.name.split("_")[0] for path in (FOLDER / "versions").glob("[0-9]*.py"))


async def revision_of(connection: "asyncpg.Connection[asyncpg.Record]") -> str | None:
    if not await connection.fetchval("SELECT to_regclass('alembic_version')"):
        return None
    revision: str | None = await connection.fetchval("SELECT version_num FROM alembic_version")
    return revision


async def migrate(url: str, target: str | None = None) -> None:
    """To the latest revision, unless a restore needs an older one first."""
    await require_own_sessions(url)
    connection, target = await connect(url), target or revisions()[-1]
    try:
        # Nodes that start together take turns; closing the connection ends this one's. The lock
        # is shared with a backup under way, unless there is something to do.
        current = await revision_of(connection)
        kind = "_shared" if current == target and await _has_jobs(connection) else ""
        if not kind and (cause := await why_read_only(connection)):
            raise read_only(cause)
        if await connection.fetchval(_LACKS_STANDBY):
            log.warning("the database lacks its synchronous standby, so every write waits for one")
        await connection.execute(f"SELECT pg_advisory_lock{kind}($1)", Lock.MIGRATION.value)
        current = await revision_of(connection)
        if current is not None and current not in revisions():
            raise Invalid(
                f"The database has schema {current} and this program knows {revisions()[-1]} "
                "at most. Upgrade Cordboard, or name another database."
            )
        if current != target:
            await _require_no_nodes(connection)
            if not await connection.fetchval(
                "SELECT has_schema_privilege(current_schema(), 'CREATE')"
            ):
                raise _cannot_create("permission is denied")
            # Imported late: Alembic and SQLAlchemy cost half a second that most starts can save.
            from cordboard.base.migrations.runner import upgrade

            await upgrade(url, target)
        if not await _has_jobs(connection):
            await Queries(AsyncpgDriver(connection)).install()
    except (asyncpg.InsufficientPrivilegeError, asyncpg.DuplicateTableError) as error:
        raise _cannot_create(error) from None
    finally:
        await connection.close()


async def _require_no_nodes(connection: "asyncpg.Connection[asyncpg.Record]") -> None:
    """A running node of an earlier release would fail on the new tables, and not know why."""
    for _ in range(_TRIES):
        if not (count := await connection.fetchval(_NODES, Lock.NODE.value)):
            return
        await asyncio.sleep(0.5)
    raise Conflict(
        f"The database must be upgraded, and nodes of an earlier Cordboard still use it ({count}). "
        "Stop them all, and start this one again. Nothing has been changed."
    )


async def _has_jobs(connection: "asyncpg.Connection[asyncpg.Record]") -> bool:
    return bool(await connection.fetchval("SELECT to_regclass('pgqueuer')"))


def _cannot_create(cause: object) -> Invalid:
    return Invalid(
        f"Cannot create the tables: {cause}. Cordboard needs a database of its own, "
        "owned by the user in the URL."
    )
