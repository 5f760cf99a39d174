"""The protocol: what each message gets for an answer."""

import asyncio
import re
import time
from typing import Any, Protocol

from starlette.requests import HTTPConnection

from cordboard.api.bayeux.session import Message, Session
from cordboard.api.statuses import status_of
from cordboard.base.errors import CordboardError, Forbidden, Malformed, Unavailable, printable
from cordboard.base.wakeups import woken

TRANSPORTS = ["websocket", "long-polling"]
CONNECT = "/meta/connect"

_HOLD_S = 25  # less than proxies commonly wait
_LONGEST_GAP_S = 30  # between an answer and the next connect
_MOST_SESSIONS = 20_000
_MOST_SUBSCRIPTIONS = 100
_PATTERN = re.compile(r"(?:/[^/*]{1,255}){0,10}/(?:[^/*]{1,255}|\*\*?)")
_ADVICE = {"reconnect": "retry", "interval": 0, "timeout": _HOLD_S * 1000}


class Client(Protocol):
    """A door's side of one session."""

    def check_subscription(self, pattern: str) -> None: ...

    async def publish(self, connection: HTTPConnection, channel: str, data: object) -> None: ...

    def is_there(self) -> None:
        """Called each second while the client listens."""


class Door(Protocol):
    async def identify(self, connection: HTTPConnection) -> int | None:
        """The user's id, or None at a public door. Raises if the connection is not welcome."""

    async def open(self, connection: HTTPConnection, session: Session) -> Client: ...


class Bayeux:
    def __init__(self, door: Door, closing: asyncio.Event) -> None:
        self.door = door
        self._closing = closing
        self._sessions: dict[str, tuple[Session, Client]] = {}
        self._sweeper: asyncio.Task[None] | None = None

    def session_of(self, message: Message, owner: int | None) -> Session | None:
        client_id = message.get("clientId")
        found = self._sessions.get(client_id) if isinstance(client_id, str) else None
        return found[0] if found and found[0].owner == owner and not found[0].is_closed else None

    async def answer(
        self, connection: HTTPConnection, owner: int | None, message: Message
    ) -> Message:
        """To anything but a known client's connect."""
        try:
            if message.get("channel") == "/meta/handshake":
                return _reply(message, **await self._handshake(connection, owner, message))
            if (session := self.session_of(message, owner)) is None:
                return _unknown_client(message)
            await self._obey(connection, session, message)
        except CordboardError as error:
            cause = printable(error)
            return _reply(message, successful=False, error=f"{status_of(error)}::{cause}")
        return _reply(message, successful=True)

    async def hold(self, session: Session, connect: Message, *, is_pushed: bool = False) -> None:
        """Waits until there is something to say. The first connect is answered at once."""
        if isinstance(batch := _part(connect, "ext").get("ack"), int):
            session.acknowledge(batch)
        asked = _part(connect, "advice").get("timeout")
        hold_s = (
            min(asked, _HOLD_S * 1000) / 1000 if isinstance(asked, int) and asked >= 0 else _HOLD_S
        )
        session.connects += 1
        turn, until = session.connects, time.monotonic() + hold_s
        session.held += 1
        session.changed.set()  # An earlier connect that is still held gives way.
        await asyncio.sleep(0)
        try:
            while 1 < turn == session.connects and not session.is_closed:
                if session.has_messages and not is_pushed:
                    break
                session.changed.clear()
                if not await woken(session.changed, until - time.monotonic()):
                    break
        finally:
            session.held -= 1
            session.heard_at = time.monotonic()

    def release(self, session: Session, connect: Message) -> list[Message]:
        """The messages for a held connect, and then its answer."""
        if session.is_closed:
            return [*session.take(), _unknown_client(connect)]
        messages = [] if session.held else session.take()
        more = {"ext": {"ack": session.batch}} if session.acknowledges and not session.held else {}
        return [*messages, _reply(connect, successful=True, advice=_ADVICE, **more)]

    async def _handshake(
        self, connection: HTTPConnection, owner: int | None, message: Message
    ) -> Message:
        facts = {"version": "1.0", "minimumVersion": "1.0", "supportedConnectionTypes": TRANSPORTS}
        offered = message.get("supportedConnectionTypes", TRANSPORTS)
        if not (isinstance(offered, list) and any(each in TRANSPORTS for each in offered)):
            refusal = {"error": "400::No common transport", "advice": {"reconnect": "none"}}
            return {"successful": False, **facts, **refusal}
        if len(self._sessions) >= _MOST_SESSIONS or self._closing.is_set():
            raise Unavailable("This node takes no more clients now.")
        session = Session(owner, acknowledges=_part(message, "ext").get("ack") is True)
        self._sessions[session.id] = session, await self.door.open(connection, session)
        if self._sweeper is None or self._sweeper.done():
            self._sweeper = asyncio.create_task(self._sweep())
        more = {"ext": {"ack": True}} if session.acknowledges else {}
        return {"successful": True, "clientId": session.id, "advice": _ADVICE, **facts, **more}

    async def _obey(self, connection: HTTPConnection, session: Session, message: Message) -> None:
        _, client = self._sessions[session.id]
        match message.get("channel"):
            case "/meta/disconnect":
                session.close()
            case "/meta/subscribe":
                patterns = _patterns(message)
                for pattern in patterns:
                    client.check_subscription(pattern)
                if len(session.subscriptions | patterns) > _MOST_SUBSCRIPTIONS:
                    raise Forbidden(f"A client may have {_MOST_SUBSCRIPTIONS} subscriptions.")
                session.subscriptions |= patterns
            case "/meta/unsubscribe":
                session.subscriptions -= _patterns(message)
            case str(channel) if _PATTERN.fullmatch(channel) and not channel.startswith("/meta/"):
                await client.publish(connection, channel, message.get("data"))
            case _:
                raise Malformed("The channel is missing or invalid.")

    async def _sweep(self) -> None:
        while self._sessions:
            is_closing = await woken(self._closing, 1)
            oldest = time.monotonic() - _LONGEST_GAP_S
            for session, client in list(self._sessions.values()):
                if (
                    is_closing
                    or session.is_closed
                    or (not session.held and session.heard_at < oldest)
                ):
                    session.close()
                    del self._sessions[session.id]
                elif session.held or session.heard_at > time.monotonic() - 1:
                    client.is_there()


def _part(message: Message, name: str) -> dict[str, Any]:
    part = message.get(name)
    return part if isinstance(part, dict) else {}


def _patterns(message: Message) -> set[str]:
    given = message.get("subscription")
    patterns = given if isinstance(given, list) else [given]
    if not all(isinstance(each, str) and _PATTERN.fullmatch(each) for each in patterns):
        raise Malformed("The subscription is missing or invalid.")
    return set(map(str, patterns))


def _reply(message: Message, **fields: Any) -> Message:
    echoed = ("id", "channel", "clientId", "subscription")
    return {name: message[name] for name in echoed if name in message} | fields


def _unknown_client(message: Message) -> Message:
    advice = {"reconnect": "handshake", "interval": 0}
    return _reply(message, successful=False, error="402::Unknown client", advice=advice)
