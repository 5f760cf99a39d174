"""One client's subscriptions, and the messages that wait for it.

There is no broadcast: a message is given to a session, so no client can ask for another's.
"""

import asyncio
import secrets
import time
from collections.abc import Coroutine
from typing import Any

import structlog

log = structlog.get_logger(__name__)

Message = dict[str, Any]

_MOST_WAITING = 5_000


def matches(pattern: str, channel: str) -> bool:
    """`*` stands for one last segment, and `**` for one or more."""
    stem, _, last = pattern.rpartition("/")
    if last not in ("*", "**"):
        return pattern == channel
    return channel.startswith(f"{stem}/") and (last == "**" or "/" not in channel[len(stem) + 1 :])


class Session:
    def __init__(self, owner: int | None, acknowledges: bool) -> None:
        self.id = secrets.token_hex(20)
        self.owner = owner  # the user, at a door that has them
        self.acknowledges = acknowledges
        self.subscriptions: set[str] = set()
        self.connects = 0
        self.held = 0  # connects that wait for an answer
        self.heard_at = time.monotonic()
        self.is_closed = False
        self.changed = asyncio.Event()
        self.arrived = asyncio.Event()  # for a transport that pushes
        self.batch = 0
        self._waiting: list[Message] = []
        self._unacknowledged: list[tuple[int, Message]] = []
        self._workers: set[asyncio.Task[None]] = set()

    @property
    def has_messages(self) -> bool:
        return bool(self._waiting or self._unacknowledged)

    def send(self, channel: str, data: object) -> None:
        self._waiting.append({"channel": channel, "data": data})
        if len(self._waiting) + len(self._unacknowledged) > _MOST_WAITING:
            self.close()  # The client learns of it by a 402, and reads what it missed.
        self.changed.set()
        self.arrived.set()

    def send_if_subscribed(self, channel: str, data: object) -> None:
        if any(matches(pattern, channel) for pattern in self.subscriptions):
            self.send(channel, data)

    def acknowledge(self, batch: int) -> None:
        self._unacknowledged = [each for each in self._unacknowledged if each[0] > batch]

    def take(self) -> list[Message]:
        """With acknowledgements, a message is given again until the client confirms it."""
        messages, self._waiting = self._waiting, []
        if not self.acknowledges:
            return messages
        self.batch += 1
        self._unacknowledged += [(self.batch, message) for message in messages]
        return [message for _, message in self._unacknowledged]

    def run(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """It ends with the session. If it fails, so does the session, rather than fall silent."""
        worker = asyncio.create_task(work)
        self._workers.add(worker)
        worker.add_done_callback(self._note_end)
        if self.is_closed:
            worker.cancel()
        return worker

    def close(self) -> None:
        self.is_closed = True
        self.changed.set()
        for worker in self._workers:
            worker.cancel()

    def _note_end(self, worker: asyncio.Task[None]) -> None:
        self._workers.discard(worker)
        if not worker.cancelled() and (error := worker.exception()):
            log.error("a Bayeux session failed", exc_info=error)
            self.close()
