"""The pools of connections to PostgreSQL."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from datetime import datetime
from enum import IntEnum
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import asyncpg
import orjson

from cordboard.base.cancel_requests import finish_cancel_requests
from cordboard.base.connecting import (
    CONNECT_TIMEOUT_S,
    PlainConnection,
    closed_on_failure,
    open_session,
    read_only,
    unavailable,
    why_read_only,
)
from cordboard.base.connecting import CONNECTION_LOST as CONNECTION_LOST
from cordboard.base.connecting import FAILURES as FAILURES
from cordboard.base.connecting import connect as connect
from cordboard.base.errors import Invalid, Unavailable

if TYPE_CHECKING:
    from cordboard.base.replica import Replica

    Connection: TypeAlias = asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.pool.PoolConnectionProxy
Row: TypeAlias = asyncpg.Record

_SILENCE_S = 2  # twice in a row, the second time on a new connection
_WAITS_FOR_STANDBY = """
    SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep'
                   AND datname = current_database() AND state_change < now() - interval '3 s')
"""
_NO_STANDBY = "Changes cannot be stored: the database waits for its synchronous standby."
_CUT_OFF = "The database waits for its synchronous standby. A change may have been stored or not."
_UTC_AS_Z = orjson.OPT_UTC_Z
# How a standby refuses an unlogged table, a strong lock, and a read that holds up its replay.
_REFUSED_BY_STANDBY = (
    asyncpg.FeatureNotSupportedError,
    asyncpg.ObjectNotInPrerequisiteStateError,
    asyncpg.SerializationError,
)

# Statements that change work go by index, always. Left to choose, the planner settles on a table
# scan while a table is small, and keeps that plan while an import fills it.
_INDEXED_SESSION = {
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "enable_hashjoin": "off",
    "enable_mergejoin": "off",
    "plan_cache_mode": "force_generic_plan",
}
_SEARCH_SESSION = {"plan_cache_mode": "force_custom_plan", "work_mem": "64MB"}


class Lock(IntEnum):
    """Advisory locks, listed together so that no two share a number."""

    MIGRATION = 0x636F7201
    DIRECTORY = 0x636F7202
    ROUTER = 0x636F7203  # with the tenant's id as a second key
    FEED = 0x636F7204  # with the tenant's id as a second key
    SNAPSHOT = 0x636F7205  # with the snapshot's id as a second key
    NODE = 0x636F7208  # with the node's id as a second key
    TALLIES = 0x636F7209  # with the solution's id as a second key
    INBOX = 0x636F7206
    PROFILES = 0x636F7207  # with the tenant's id as a second key
    CALLBACKS = 0x636F720A  # with the service's id as a second key


async def hold_lock(connection: Connection, lock: Lock, key: int | None = None) -> None:
    """Waits for the lock, and holds it until the transaction ends."""
    if key is None:
        await connection.execute("SELECT pg_advisory_xact_lock($1)", lock.value)
    else:
        await connection.execute("SELECT pg_advisory_xact_lock($1, $2)", lock.value, key)


class Database:
    """Separate pools, so that a slow search never takes a connection from routing."""

    _indexed: "asyncpg.Pool[Row]"
    _search: "asyncpg.Pool[Row]"
    _frozen: "asyncpg.Pool[Row]"

    def __init__(self, url: str) -> None:
        self.url = url
        self.is_silent = False
        # PostgreSQL holds a commit until the standby has it, however long that takes. So writes are
        # refused meanwhile, and those under way are cut off.
        self._waits_for_standby = False
        self.replica: Replica | None = None
        self.leased: set[Connection] = set()
        self._may_write: set[Connection] = set()
        self._probe: PlainConnection | None = None
        self._read_only_cause: str | None = None

    @classmethod
    async def open(cls, url: str, size: int) -> Self:
        database, fewer = cls(url), max(2, size // 2)
        database._indexed = await database._open_pool(size, _INDEXED_SESSION)
        database._search = await database._open_pool(fewer, _SEARCH_SESSION)
        database._frozen = await database._open_pool(fewer, _SEARCH_SESSION)
        return database

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Connection]:
        async with _Lease(self, self._indexed) as connection, connection.transaction():
            yield connection

    def connection(self) -> AbstractAsyncContextManager[Connection]:
        """For single statements that go by index."""
        return self._lease(self._indexed)

    def searching(self) -> AbstractAsyncContextManager[Connection]:
        """For lists, counts and exports, where the planner should choose."""
        return self._lease(self._search)

    def _lease(self, pool: "asyncpg.Pool[Row]") -> AbstractAsyncContextManager[Connection]:
        return self._refusing_writes(pool) if self._waits_for_standby else _Lease(self, pool)

    @asynccontextmanager
    async def _refusing_writes(self, pool: "asyncpg.Pool[Row]") -> AsyncIterator[Connection]:
        async with _Lease(self, pool, may_write=False) as connection:
            try:
                async with connection.transaction(readonly=True):
                    yield connection
            except asyncpg.ReadOnlySQLTransactionError:
                raise Unavailable(_NO_STANDBY) from None

    @asynccontextmanager
    async def frozen(self) -> AsyncIterator[Connection]:
        """For long reads that must all see the database as it was at the first of them."""
        async with (
            _Lease(self, self._frozen, may_write=False) as connection,
            connection.transaction(isolation="repeatable_read"),
        ):
            yield connection

    def read_only(self) -> AbstractAsyncContextManager[Connection]:
        """As `frozen`, for reads that write nothing and so can go to a replica."""
        return (self.replica or self).frozen()

    async def check(self) -> None:
        """Raises Unavailable unless the database answers and takes writes."""
        cause = await self._why_read_only()
        if cause:  # Only a new session shows whether it still is so.
            await self._indexed.expire_connections()
            cause = await self._why_read_only()
        await self._note_read_only(cause)
        if cause:
            raise read_only(cause)

    async def _why_read_only(self) -> str | None:
        async with _Lease(self, self._indexed) as connection:
            if cause := await why_read_only(connection):
                await _discard(connection)
        return cause

    async def run_once(self, now: datetime) -> bool:
        """A database that neither answers nor refuses would hold every request for ever."""
        self.is_silent = await self._times_out() and await self._times_out()
        stalled = self._may_write if self._waits_for_standby else ()
        for connection in list(self.leased if self.is_silent else stalled):
            with suppress(asyncpg.InterfaceError):
                connection.terminate()
        return False

    async def _times_out(self) -> bool:
        try:
            async with asyncio.timeout(_SILENCE_S):
                self._probe = self._probe or await connect(self.url)
                self._waits_for_standby = await self._probe.fetchval(_WAITS_FOR_STANDBY)
        except (Invalid, Unavailable, *FAILURES) as error:
            self._drop_probe()
            self._waits_for_standby = False
            return isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError)
        return False

    def _drop_probe(self) -> None:
        if self._probe is not None:
            self._probe.terminate()
        self._probe = None

    async def _open_pool(self, size: int, session: dict[str, str]) -> "asyncpg.Pool[Row]":
        return await asyncpg.create_pool(
            min_size=0, max_size=size, connect=partial(self._connect, session), reset=_keep_session
        )

    async def _connect(self, session: dict[str, str], *_: object, **__: object) -> PlainConnection:
        if self.is_silent:
            raise TimeoutError
        connection = await open_session(self.url, session)
        async with closed_on_failure(connection):
            await _prepare(connection)
            await self._note_read_only(await why_read_only(connection))
        return connection

    async def _note_read_only(self, cause: str | None) -> None:
        """A session keeps the host and the defaults that it began with, so a change ends all."""
        has_changed = bool(cause) != bool(self._read_only_cause)
        self._read_only_cause = cause
        for pool in (self._indexed, self._search, self._frozen) if has_changed else ():
            await pool.expire_connections()

    async def close(self) -> None:
        self._drop_probe()
        for pool in (self._indexed, self._search, self._frozen):
            try:
                await asyncio.wait_for(pool.close(), CONNECT_TIMEOUT_S)
            except (TimeoutError, asyncpg.InterfaceError, *CONNECTION_LOST):
                pool.terminate()
        await finish_cancel_requests()


class _Lease:
    """A connection from a pool. Losing it, or finding it read-only, is reported as Unavailable."""

    def __init__(
        self, database: Database, pool: "asyncpg.Pool[Row]", *, may_write: bool = True
    ) -> None:
        self._database = database
        self._pool = pool
        self._may_write = may_write

    async def __aenter__(self) -> Connection:
        if self._database.is_silent:
            raise unavailable()
        try:
            self._connection = await self._pool.acquire()
        except (Invalid, *FAILURES) as error:  # The URL was right at the start.
            raise unavailable(error) from error
        if self._may_write:
            # Asked only now, as it may have waited for the connection of a write that was stalled.
            if self._database._waits_for_standby:
                await self._release()
                raise Unavailable(_NO_STANDBY)
            self._database._may_write.add(self._connection)
        self._database.leased.add(self._connection)
        return self._connection

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        lost = error is not None and (isinstance(error, CONNECTION_LOST) or self._is_closed())
        cause = self._database._read_only_cause
        refused = isinstance(error, asyncpg.ReadOnlySQLTransactionError) or (
            cause is not None and isinstance(error, _REFUSED_BY_STANDBY)
        )
        try:
            if refused:
                await self._database._note_read_only(cause or "it has refused a write")
                await _discard(self._connection)
            elif isinstance(error, asyncpg.InternalClientError) and not self._is_closed():
                self._connection.terminate()
        finally:
            await self._release()
        if refused:
            raise read_only(cause) from error
        if lost and isinstance(error, Exception):
            is_cut_off = self._database._waits_for_standby
            raise (Unavailable(_CUT_OFF) if is_cut_off else unavailable(error)) from error
        if isinstance(error, asyncpg.DeadlockDetectedError):
            raise Unavailable("Two requests collided and this one was undone. Try it again.")

    async def _release(self) -> None:
        self._database.leased.discard(self._connection)
        self._database._may_write.discard(self._connection)
        with suppress(*FAILURES):  # The pool has then closed it, and our work is done anyway.
            await self._pool.release(self._connection)

    def _is_closed(self) -> bool:
        try:
            return self._connection.is_closed()
        except asyncpg.InterfaceError:  # The pool has already taken a dead connection back.
            return True


async def _discard(connection: Connection) -> None:
    """Left in a transaction, the session is closed by a pooler too, and not handed out again."""
    with suppress(*FAILURES):
        try:
            await connection.execute("BEGIN", timeout=CONNECT_TIMEOUT_S)
        finally:
            connection.terminate()


async def _prepare(connection: PlainConnection) -> None:
    await connection.set_type_codec(
        "jsonb", schema="pg_catalog", format="binary", encoder=_to_jsonb, decoder=_from_jsonb
    )
    # We answer only after a durable commit, whatever the server's default. Stronger modes stay.
    await connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false)"
        " WHERE current_setting('synchronous_commit') = 'off'"
    )


async def _keep_session(connection: PlainConnection) -> None:
    """We leave no session state behind, so the default reset would only cost a round trip."""


def _to_jsonb(value: object) -> bytes:
    # Text is JSON already, as asyncpg has it by default and as PgQueuer expects.
    text = value.encode() if isinstance(value, str) else orjson.dumps(value, option=_UTC_AS_Z)
    return b"\x01" + text


def _from_jsonb(wire: bytes) -> Any:
    return orjson.loads(wire[1:])
