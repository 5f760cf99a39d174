"""Wakes background loops, on this node at once and on the others by NOTIFY.

A wake-up carries no data and may be lost: every loop also polls its tables. NOTIFY is sent after
the commit and never inside it, where its global lock would make commits queue up.
"""

import asyncio
import secrets
from collections import defaultdict
from contextlib import suppress
from enum import StrEnum

import asyncpg
import structlog

from cordboard.base.database import connect
from cordboard.base.errors import Unavailable

log = structlog.get_logger(__name__)

_CHANNEL = "cordboard"
_GAP_S = 0.02
_PROBE_S = 5.0


class Topic(StrEnum):
    DIRECTORY = "directory"
    ROUTING = "routing"  # a task began to wait, or an agent became free
    HISTORY = "history"  # history rows wait for their place in the feed
    FEED = "feed"
    BULK = "bulk"


class Wakeups:
    def __init__(self, database_url: str) -> None:
        self._url = database_url
        self._node = secrets.token_hex(8)
        self._waiters: defaultdict[str, list[asyncio.Event]] = defaultdict(list)
        self._unsent: set[Topic] = set()
        self._has_unsent = asyncio.Event()

    def on(self, *topics: Topic) -> asyncio.Event:
        event = asyncio.Event()
        for topic in topics:
            self._waiters[topic].append(event)
        return event

    def wake_here(self, topic: str) -> None:
        for event in self._waiters.get(topic, ()):
            event.set()

    def wake_everywhere(self, topic: Topic) -> None:
        self.wake_here(topic)
        self._unsent.add(topic)
        self._has_unsent.set()

    async def run(self) -> None:
        while True:
            try:
                await self._exchange()
            except (Unavailable, OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
                log.warning("wake-ups interrupted", cause=str(error))
                await asyncio.sleep(1)

    async def _exchange(self) -> None:
        connection = await connect(self._url)
        try:
            await connection.add_listener(_CHANNEL, self._receive)
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_PROBE_S):
                        await self._has_unsent.wait()
                self._has_unsent.clear()
                topics, self._unsent = self._unsent, set()
                # Sent with no topic too: that is how a dead connection gets noticed.
                message = " ".join((self._node, *topics))
                await connection.execute("SELECT pg_notify($1, $2)", _CHANNEL, message)
                await asyncio.sleep(_GAP_S)
        finally:
            connection.terminate()

    def _receive(self, connection: object, pid: int, channel: str, payload: object) -> None:
        node, *topics = str(payload).split(" ")
        if node != self._node:
            for topic in topics:
                self.wake_here(topic)
