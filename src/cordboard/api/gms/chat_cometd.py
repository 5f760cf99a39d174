"""Chat v2 over CometD."""

import asyncio
from contextlib import aclosing

from starlette.requests import HTTPConnection

from cordboard.api.bayeux.session import Session
from cordboard.api.core import Core
from cordboard.api.gms import chat_operations as operations
from cordboard.api.gms import chat_wire
from cordboard.api.gms.fields import Fields, from_json
from cordboard.api.gms.gate import Gate, service_named
from cordboard.api.gms.refusals import FINAL, refusal
from cordboard.base.errors import Conflict, Forbidden
from cordboard.conversations.chat import Chat
from cordboard.conversations.customer_chats import UnknownChat

_PREFIX = "/service/chatV2/"
_MOST_CHATS = 20


class ChatDoor:
    def __init__(self, core: Core, gate: Gate) -> None:
        self._core = core
        self._gate = gate

    async def identify(self, connection: HTTPConnection) -> None:
        if connection.scope["type"] == "websocket":  # HTTP has passed the gate already.
            self._gate.enter(
                connection, *self._core.directory.catalog.channels.chat.by_name.values()
            )

    async def open(self, connection: HTTPConnection, session: Session) -> "_Customer":
        services = self._core.directory.catalog.channels.chat.by_name.values()
        self._gate.start(connection, *services, what="handshakes")
        return _Customer(self._core, self._gate, session)


class _Customer:
    def __init__(self, core: Core, gate: Gate, session: Session) -> None:
        self._core = core
        self._gate = gate
        self._session = session
        self._followed: dict[str, tuple[Chat, asyncio.Task[None]]] = {}  # by key

    def check_subscription(self, pattern: str) -> None:
        if not pattern.startswith("/service/"):
            raise Forbidden(f"Only {_PREFIX}NAME may be subscribed to.")

    def is_there(self) -> None:
        for chat, _ in self._followed.values():
            self._core.customers.note_seen(chat)

    async def publish(self, connection: HTTPConnection, channel: str, data: object) -> None:
        if not channel.startswith(_PREFIX):
            raise Forbidden(f"Publish to {_PREFIX}NAME.")
        try:
            await self._operate(connection, channel, from_json(data))
        except Exception as error:
            _, body = refusal(error, self._core.settings.gms_old_errors)
            known = isinstance(data, dict) and self._followed.get(str(data.get("secureKey")))
            chat_id = str(known[0].task_id) if known else ""
            least = {"statusCode": FINAL, "chatEnded": False, "chatId": chat_id, "messages": []}
            self._session.send(channel, least | body)

    async def _operate(self, connection: HTTPConnection, channel: str, fields: Fields) -> None:
        core, operation = self._core, fields.get("operation") or ""
        service = service_named(core.directory.catalog.channels.chat, channel.removeprefix(_PREFIX))
        self._gate.enter(connection, service, what="operations")
        if operation == "requestChat":
            self._gate.start(connection, service)
            self._check_room()
            chat, key = await operations.request_chat(core, service, fields)
            await self._attach(channel, chat, key, 1)
            return
        [key] = fields.require("secureKey")
        chat = self._followed[key][0] if key in self._followed else await core.customers.find(key)
        if chat.channel.id != service.id:
            raise UnknownChat
        if operation == "requestNotifications":
            if fields.data and chat.ended_at is None:
                await core.customers.update_data(chat, fields.data)
            await self._attach(channel, chat, key, fields.position() or 1)
            return
        if key not in self._followed and chat.ended_at is None:
            self._follow(channel, chat, key, chat.last_index + 1)
        await operations.carry_out(core, chat, operation, fields)
        # The others are answered by the event that they leave.
        if operation in ("updateData", "readReceipt") or chat.ended_at is not None:
            self._session.send(channel, chat_wire.answer(chat, key))

    async def _attach(self, channel: str, chat: Chat, key: str, position: int) -> None:
        transcript = await self._core.chats.read(chat.task_id, position)
        if transcript is None:
            raise UnknownChat
        after = transcript.chat.last_index + 1
        self._follow(channel, chat, key, after)
        self._session.send(
            channel, chat_wire.answer(transcript.chat, key, transcript.events, after)
        )

    def _follow(self, channel: str, chat: Chat, key: str, position: int) -> None:
        if earlier := self._followed.pop(key, None):
            earlier[1].cancel()
        self._check_room()
        self._followed[key] = chat, self._session.run(self._relay(channel, chat, key, position))

    def _check_room(self) -> None:
        if len(self._followed) >= _MOST_CHATS:
            raise Conflict(f"One client may have {_MOST_CHATS} open chats.")

    async def _relay(self, channel: str, chat: Chat, key: str, position: int) -> None:
        async with aclosing(self._core.chats.follow(chat.task_id, position)) as transcripts:
            async for each in transcripts:
                answer = chat_wire.answer(each.chat, key, each.events, each.chat.last_index + 1)
                if answer["messages"]:
                    self._session.send(channel, answer)
        del self._followed[key]
