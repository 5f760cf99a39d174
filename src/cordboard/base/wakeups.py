"""Wakes background loops, on this node at once and on the others by NOTIFY.

A wake-up carries no data and may be lost: every loop also polls its tables. NOTIFY is sent after
the commit and never inside it, where its global lock would make commits queue up.
"""

import asyncio
import secrets
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum

from cordboard.base.database import FAILURES, connect
from cordboard.base.errors import Invalid, Unavailable
from cordboard.base.outages import Outage

_CHANNEL = "cordboard"
_GAP_S = 0.02
_PROBE_S = 5.0
_TOPICS_A_NOTIFY = 250  # Its payload may be 8,000 bytes.


class Topic(StrEnum):
    DIRECTORY = "directory"
    ROUTING = "routing"  # a task began to wait, or an agent became free
    HISTORY = "history"  # history rows wait for their place in the feed
    OFFERS = "offers"  # among them are offers, which agents wait for
    FEED = "feed"
    BULK = "bulk"
    SESSIONS = "sessions"  # some session has an event
    SESSION = "session"  # about one that has taken a step
    FETCH = "fetch"  # about one that is no longer wanted
    LISTENER = "listener"  # about one Bayeux client
    JOINED = "joined"  # A node has begun to listen. The others answer, so that it knows of them.
    ALL = "all"  # Wake-ups may have been lost.
    CHAT = "chat"  # about one chat
    DESK = "desk"  # about one agent's readiness, invitations or drafts

    def about(self, row_id: int) -> str:
        return f"{self}:{row_id}"


async def woken(event: asyncio.Event, timeout_s: float) -> bool:
    """False if the time ran out first."""
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            return await event.wait()
    return False


class Wakeups:
    def __init__(self, database_url: str) -> None:
        self.has_peers = False
        self._outage = Outage("Wakeups")
        self._url = database_url
        self._node = secrets.token_hex(8)
        self._waiters: defaultdict[str, list[asyncio.Event]] = defaultdict(list)
        self._unsent: set[str] = set()
        self._has_unsent = asyncio.Event()

    def on(self, *topics: Topic) -> asyncio.Event:
        event = asyncio.Event()
        for topic in topics:
            self._waiters[topic].append(event)
        return event

    @contextmanager
    def listening(
        self, topic: str, *more: str, event: asyncio.Event | None = None
    ) -> Iterator[asyncio.Event]:
        """As `on`, for a listener that comes and goes."""
        event, topics = event or asyncio.Event(), (topic, *more)
        for topic in topics:
            self._waiters[topic].append(event)
        try:
            yield event
        finally:
            for topic in topics:
                self._waiters[topic].remove(event)
                if not self._waiters[topic]:
                    del self._waiters[topic]

    def wake_here(self, topic: str) -> None:
        for each in self._waiters if topic == Topic.ALL else (topic,):
            for event in self._waiters.get(each, ()):
                event.set()

    def wake_everywhere(self, topic: str) -> None:
        self.wake_here(topic)
        self._unsent.add(topic)
        # Alone, a node sends these only with its probe. One that joins makes itself known.
        if self.has_peers or topic == Topic.JOINED:
            self._has_unsent.set()

    async def run(self) -> None:
        while True:
            try:
                await self._exchange()
            except (Invalid, Unavailable, *FAILURES) as error:
                self._outage.note(error)
                await asyncio.sleep(1)

    async def _exchange(self) -> None:
        connection = await connect(self._url)
        try:
            await connection.add_listener(_CHANNEL, self._receive)
            self._outage.end()
            self.wake_here(Topic.ALL)
            self.wake_everywhere(Topic.JOINED)
            while True:
                await woken(self._has_unsent, _PROBE_S)
                self._has_unsent.clear()
                count = min(len(self._unsent), _TOPICS_A_NOTIFY)
                topics = [self._unsent.pop() for _ in range(count)]
                if self._unsent:
                    self._has_unsent.set()
                # Sent with no topic too: that is how a dead connection gets noticed.
                message = " ".join((self._node, *topics))
                await connection.execute(
                    "SELECT pg_notify($1, $2)", _CHANNEL, message, timeout=_PROBE_S
                )
                await asyncio.sleep(_GAP_S)
        finally:
            connection.terminate()

    def _receive(self, connection: object, pid: int, channel: str, payload: object) -> None:
        node, *topics = str(payload).split(" ")
        if node != self._node:
            self.has_peers = True
            if Topic.JOINED in topics:
                self._has_unsent.set()
            for topic in topics:
                self.wake_here(topic)
