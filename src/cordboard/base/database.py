"""Connections to PostgreSQL."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from datetime import datetime
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import asyncpg
import orjson

from cordboard.base.errors import Invalid, Unavailable

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.pool.PoolConnectionProxy[asyncpg.Record]
else:
    Connection = asyncpg.pool.PoolConnectionProxy
Row: TypeAlias = asyncpg.Record

OLDEST_VERSION = 15
CONNECT_TIMEOUT_S = 5
_SILENCE_S = 2  # twice in a row, the second time on a new connection
_AWAY = "The database is not reachable. Try again shortly."
_UTC_AS_Z = orjson.OPT_UTC_Z

CONNECTION_LOST = (
    OSError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.InternalClientError,  # PostgreSQL has said goodbye, and the socket is yet to close.
)
# What a statement can raise on a connection that is no pool's.
FAILURES = (*CONNECTION_LOST, asyncpg.InterfaceError, asyncpg.PostgresError)
_EVERY_SESSION = {"application_name": "cordboard", "timezone": "UTC", "jit": "off"}
# So that the locks of a node whose machine has vanished are let go in seconds, and not in hours.
_EVERY_SESSION |= {f"tcp_keepalives_{name}": "3" for name in ("idle", "interval", "count")}
# Statements that change work go by index, always. Left to choose, the planner settles on a table
# scan while a table is small, and keeps that plan while an import fills it.
_INDEXED_SESSION = _EVERY_SESSION | {
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "enable_hashjoin": "off",
    "enable_mergejoin": "off",
    "plan_cache_mode": "force_generic_plan",
}
_SEARCH_SESSION = _EVERY_SESSION | {"plan_cache_mode": "force_custom_plan", "work_mem": "64MB"}


class Lock(IntEnum):
    """Advisory locks, listed together so that no two share a number."""

    MIGRATION = 0x636F7201
    DIRECTORY = 0x636F7202
    ROUTER = 0x636F7203
    FEED = 0x636F7204
    SNAPSHOT = 0x636F7205  # with the snapshot's id as a second key
    NODE = 0x636F7208  # with the node's id as a second key
    TALLIES = 0x636F7209
    INBOX = 0x636F7206
    PROFILES = 0x636F7207  # with the tenant's id as a second key


async def hold_lock(connection: Connection, lock: Lock) -> None:
    """Waits for the lock, and holds it until the transaction ends."""
    await connection.execute("SELECT pg_advisory_xact_lock($1)", lock.value)


class Database:
    """Separate pools, so that a slow search never takes a connection from routing."""

    _indexed: "asyncpg.Pool[Row]"
    _search: "asyncpg.Pool[Row]"
    _frozen: "asyncpg.Pool[Row]"

    def __init__(self, url: str) -> None:
        self.url = url
        self.is_silent = False
        self.leased: set[Connection] = set()
        self._probe: asyncpg.Connection[Row] | None = None

    @classmethod
    async def open(cls, url: str, size: int) -> Self:
        database, fewer = cls(url), max(2, size // 2)
        database._indexed = await _open_pool(url, size, _INDEXED_SESSION, database._connect)
        database._search = await _open_pool(url, fewer, _SEARCH_SESSION, database._connect)
        database._frozen = await _open_pool(url, fewer, _SEARCH_SESSION, database._connect)
        return database

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Connection]:
        async with _Lease(self, self._indexed) as connection, connection.transaction():
            yield connection

    def connection(self) -> "_Lease":
        """For single statements that go by index."""
        return _Lease(self, self._indexed)

    def searching(self) -> "_Lease":
        """For lists, counts and exports, where the planner should choose."""
        return _Lease(self, self._search)

    @asynccontextmanager
    async def frozen(self) -> AsyncIterator[Connection]:
        """For long reads that must all see the database as it was at the first of them."""
        async with (
            _Lease(self, self._frozen) as connection,
            connection.transaction(isolation="repeatable_read"),
        ):
            yield connection

    async def check(self) -> None:
        """Raises Unavailable unless the database answers."""
        async with self.connection() as connection:
            await connection.execute("SELECT 1", timeout=CONNECT_TIMEOUT_S)

    async def run_once(self, now: datetime) -> bool:
        """A database that neither answers nor refuses would hold every request for ever."""
        self.is_silent = await self._times_out() and await self._times_out()
        for connection in list(self.leased) if self.is_silent else ():
            with suppress(asyncpg.InterfaceError):
                connection.terminate()
        return False

    async def _times_out(self) -> bool:
        try:
            async with asyncio.timeout(_SILENCE_S):
                self._probe = self._probe or await connect(self.url)
                await self._probe.execute("SELECT 1")
        except (Unavailable, *FAILURES) as error:
            self._drop_probe()
            return isinstance(error, TimeoutError)
        return False

    def _drop_probe(self) -> None:
        if self._probe is not None:
            self._probe.terminate()
        self._probe = None

    async def _connect(self, *arguments: Any, **options: Any) -> "asyncpg.Connection[Row]":
        if self.is_silent:
            raise TimeoutError
        connection: asyncpg.Connection[Row] = await asyncpg.connect(*arguments, **options)
        return connection

    async def close(self) -> None:
        self._drop_probe()
        for pool in (self._indexed, self._search, self._frozen):
            try:
                await asyncio.wait_for(pool.close(), CONNECT_TIMEOUT_S)
            except (TimeoutError, asyncpg.InterfaceError, *CONNECTION_LOST):
                pool.terminate()


class _Lease:
    """A connection from a pool. Losing it is reported as Unavailable."""

    def __init__(self, database: Database, pool: "asyncpg.Pool[Row]") -> None:
        self._database = database
        self._pool = pool

    async def __aenter__(self) -> Connection:
        if self._database.is_silent:
            raise Unavailable(_AWAY)
        try:
            self._connection = await self._pool.acquire()
        except FAILURES as error:
            raise Unavailable(_AWAY) from error
        self._database.leased.add(self._connection)
        return self._connection

    async def __aexit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        lost = error is not None and (isinstance(error, CONNECTION_LOST) or self._is_closed())
        self._database.leased.discard(self._connection)
        if isinstance(error, asyncpg.InternalClientError) and not self._is_closed():
            self._connection.terminate()
        with suppress(*FAILURES):  # The pool has then closed it, and our work is done either way.
            await self._pool.release(self._connection)
        if lost and isinstance(error, Exception):
            raise Unavailable(_AWAY) from error
        if isinstance(error, asyncpg.DeadlockDetectedError):
            raise Unavailable("Two requests collided and this one was undone. Try it again.")

    def _is_closed(self) -> bool:
        try:
            return self._connection.is_closed()
        except asyncpg.InterfaceError:  # The pool has already taken a dead connection back.
            return True


async def connect(url: str) -> "asyncpg.Connection[Row]":
    """One connection outside the pools, for migrations and for LISTEN."""
    try:
        connection = await asyncpg.connect(
            url, timeout=CONNECT_TIMEOUT_S, server_settings=_EVERY_SESSION
        )
    except ValueError:
        raise Invalid("The database URL must look like postgresql://user@host/name.") from None
    except FAILURES as error:
        cause = str(error) or "it did not answer"
        raise Unavailable(f"Cannot connect to the database: {cause}.") from error
    settings = connection.get_settings()
    if connection.get_server_version().major < OLDEST_VERSION or settings.server_encoding != "UTF8":
        found = f"{settings.server_version} in {settings.server_encoding}"
        await connection.close()
        raise Invalid(f"Cordboard needs PostgreSQL {OLDEST_VERSION} or later in UTF8, got {found}.")
    return connection


async def _open_pool(
    url: str, size: int, session: dict[str, str], connect: Any
) -> "asyncpg.Pool[Row]":
    return await asyncpg.create_pool(
        url,
        min_size=0,
        max_size=size,
        timeout=CONNECT_TIMEOUT_S,
        server_settings=session,
        connect=connect,
        init=_prepare,
        reset=_keep_session,
    )


async def _prepare(connection: "asyncpg.Connection[Row]") -> None:
    await connection.set_type_codec(
        "jsonb", schema="pg_catalog", format="binary", encoder=_to_jsonb, decoder=_from_jsonb
    )
    # We answer only after a durable commit, whatever the server's default. Stronger modes stay.
    await connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false)"
        " WHERE current_setting('synchronous_commit') = 'off'"
    )


async def _keep_session(connection: "asyncpg.Connection[Row]") -> None:
    """We leave no session state behind, so the default reset would only cost a round trip."""


def _to_jsonb(value: object) -> bytes:
    # Text is JSON already, as asyncpg has it by default and as PgQueuer expects.
    text = value.encode() if isinstance(value, str) else orjson.dumps(value, option=_UTC_AS_Z)
    return b"\x01" + text


def _from_jsonb(wire: bytes) -> Any:
    return orjson.loads(wire[1:])
