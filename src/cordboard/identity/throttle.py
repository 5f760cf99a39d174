"""Slows down password guessing, for each name and address, on every node together."""

import asyncio
import hashlib
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime, timedelta
from weakref import WeakValueDictionary

from cordboard.base.clock import Clock
from cordboard.base.database import Database
from cordboard.base.errors import TooManyAttempts, Unauthenticated

_FREE_FAILURES = 3
_FIRST_WAIT_S = 0.25
_LONGEST_WAIT_S = 60
_LONGEST_PAUSE_S = 2  # A longer wait is the client's to sit out.
_MEMORY = timedelta(minutes=15)


class Throttle:
    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._turns: WeakValueDictionary[bytes, asyncio.Lock] = WeakValueDictionary()

    @asynccontextmanager
    async def attempt(self, name: str, address: str) -> AsyncIterator[None]:
        """The block raises Unauthenticated for a wrong password. Attempts take turns."""
        key = _key_of(name, address)
        async with self._turns.setdefault(key, asyncio.Lock()):
            is_counted = (failures := await self._wait_for_turn(key)) >= _FREE_FAILURES
            try:
                yield
            except Unauthenticated:
                if not is_counted:
                    await self._count(key)
                raise
            if failures:
                await self._execute("DELETE FROM login_failures WHERE key = $1", key)

    async def slow_down(self, name: str, address: str) -> None:
        """For a request that counts whatever comes of it."""
        key = _key_of(name, address)
        async with self._turns.setdefault(key, asyncio.Lock()):
            if await self._wait_for_turn(key) < _FREE_FAILURES:
                await self._count(key)

    @asynccontextmanager
    async def attempt_in_outage(self, name: str, address: str) -> AsyncIterator[None]:
        """With nowhere to count failures, each one holds up the next attempt."""
        async with self._turns.setdefault(_key_of(name, address), asyncio.Lock()):
            try:
                yield
            except Unauthenticated:
                await asyncio.sleep(_LONGEST_PAUSE_S)
                raise

    async def forget_old(self, now: datetime) -> None:
        await self._execute("DELETE FROM login_failures WHERE last_at < $1", now - _MEMORY)

    async def _wait_for_turn(self, key: bytes) -> int:
        now = self._clock()
        async with self._database.connection() as connection:
            row = await connection.fetchrow(
                "SELECT failures, last_at FROM login_failures WHERE key = $1 AND last_at > $2",
                *(key, now - _MEMORY),
            )
        failures: int = row["failures"] if row else 0
        if row and failures >= _FREE_FAILURES:
            gap_s = min(_FIRST_WAIT_S * 2 ** min(failures - _FREE_FAILURES, 20), _LONGEST_WAIT_S)
            wait_s = gap_s - (now - row["last_at"]).total_seconds()
            if wait_s > _LONGEST_PAUSE_S:
                raise TooManyAttempts(math.ceil(wait_s))
            await asyncio.sleep(max(wait_s, 0))
            # It counts before it is made, so that of several nodes only one gets this turn.
            if await self._count(key) != failures + 1:
                raise TooManyAttempts(math.ceil(gap_s))
        return failures

    async def _count(self, key: bytes) -> int:
        now = self._clock()
        async with self._database.connection() as connection:
            count: int = await connection.fetchval(
                """
                INSERT INTO login_failures AS own VALUES ($1, 1, $2)
                ON CONFLICT (key) DO UPDATE SET last_at = $2,
                    failures = CASE WHEN own.last_at > $3 THEN own.failures + 1 ELSE 1 END
                RETURNING failures
                """,
                *(key, now, now - _MEMORY),
            )
        return count

    async def _execute(self, statement: str, *arguments: object) -> None:
        async with self._database.connection() as connection:
            await connection.execute(statement, *arguments)


def _key_of(name: str, address: str) -> bytes:
    return hashlib.sha256(f"{address} {name}".encode(errors="replace")).digest()
