"""A standby for long reads. It is used only once it has all that the primary had when asked."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import asyncpg

from cordboard.base.database import Connection, Database
from cordboard.base.database_url import parse_database_url
from cordboard.base.errors import Invalid, Unavailable
from cordboard.base.parts import HealthPart

_PATIENCE_S, _REST_S = 0.5, 10
_WRITTEN = "SELECT pg_current_wal_flush_lsn()::text, current_database()::text"
_HAS_REPLAYED = """
    SELECT pg_is_in_recovery() AND pg_last_wal_replay_lsn() >= $1::text::pg_lsn
       AND current_database()::text = $2
"""


async def open_standby(url: str) -> Database:
    """It need not answer yet, but its URL must be one."""
    try:
        parse_database_url(url)
    except Invalid as error:
        raise Invalid(f"CORDBOARD_REPLICA_URL: {error}") from None
    return await Database.open(url, 4)


class Replica:
    def __init__(self, primary: Database, standby: Database) -> None:
        self._primary, self._standby = primary, standby
        self._problem: str | None = None
        self._rests_until = 0.0

    @asynccontextmanager
    async def frozen(self) -> AsyncIterator[Connection]:
        """Or the primary, while the standby is away or behind."""
        source = self._standby if await self._has_caught_up() else self._primary
        try:
            async with source.frozen() as connection:
                yield connection
        except asyncpg.SerializationError:
            raise Unavailable("The replica broke this read off. Try it again.") from None

    async def parts(self) -> list[HealthPart]:
        await self._has_caught_up()
        return [HealthPart("replica", self._problem)]

    async def _has_caught_up(self) -> bool:
        if time.monotonic() < self._rests_until:
            return False
        async with self._primary.connection() as connection:
            [written] = await connection.fetch(_WRITTEN)
        try:
            async with asyncio.timeout(_PATIENCE_S), self._standby.searching() as connection:
                while not await connection.fetchval(_HAS_REPLAYED, *written):
                    await asyncio.sleep(0.01)
            self._problem = None
        except (TimeoutError, Unavailable):
            self._problem = (
                "It is away, behind, or no standby of this database. The primary is read."
            )
            self._rests_until = time.monotonic() + _REST_S
        return self._problem is None
