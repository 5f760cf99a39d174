"""Chat v2 over REST, and the files of chats over CometD."""

import asyncio
from contextlib import aclosing, suppress
from typing import Any

from starlette.responses import Response

from cordboard.api.gms import chat_operations as operations
from cordboard.api.gms import chat_wire
from cordboard.api.gms.call import Call, Routes
from cordboard.api.gms.fields import Fields, read_fields
from cordboard.api.gms.refusals import Refused, bad_address, missing
from cordboard.api.kit.cancellation import while_wanted
from cordboard.api.kit.permissions import ForAnyone
from cordboard.base import limits
from cordboard.base.addresses import is_mail_address
from cordboard.base.errors import CordboardError, Invalid
from cordboard.channels.chat import reception
from cordboard.channels.chat.customer_chats import UnknownChat
from cordboard.channels.chat.model import Chat
from cordboard.channels.chat.spec import ChatSpec
from cordboard.channels.email.mime import Incoming
from cordboard.policy.waits import Wait

routes = Routes(kind="chat")

_BASE = "/genesys/2/chat/{service}"
_CHAT = _BASE + "/{chat}"
_OPERATION_AT = {"send": "sendMessage"} | {
    n: n for n in operations.OPERATIONS if n != "sendMessage"
}
_FILE_OPERATION_AT = {
    "limits": "fileGetLimits",
    "file": "fileUpload",
    "download": "fileDownload",
    "delete": "fileDelete",
}


@routes.on("POST", _BASE, _BASE + "/")
async def request_chat(call: ForAnyone[Call]) -> dict[str, Any]:
    fields = await read_fields(call)
    call.gate.start(call, call.channel)
    chat, key = await operations.request_chat(call.core, call.channel, fields)
    return chat_wire.answer(chat, key, chat.new_events, chat.last_index + 1)


@routes.on("POST", _CHAT + "/refresh")
async def refresh(call: ForAnyone[Call]) -> dict[str, Any]:
    fields = await read_fields(call)
    chat, key = await _open(call, fields)
    position = fields.position()
    if preview := fields.get("message"):
        with suppress(CordboardError):  # A preview must never keep the transcript from a client.
            await call.core.chats.change(chat.task_id, lambda chat: chat.preview(preview))
    if position and position > 0 and (wait_s := min(fields.number("waitSeconds") or 0, 15)) > 0:
        await while_wanted(call, _news(call, chat, position, wait_s))
        call.core.customers.note_seen(chat)
    return await _transcript(call, chat, key, fields, 1 if position is None else position)


async def _news(call: Call, chat: Chat, position: int, wait_s: float) -> None:
    """A browser slows a hidden page's timers, but not a request that it is waiting for."""
    wait_s = min(wait_s, chat.channel.spec.time("disconnect_timeout").total_seconds() / 3)
    with suppress(TimeoutError):
        async with (
            asyncio.timeout(wait_s),
            aclosing(call.core.chats.follow(chat.task_id, position)) as news,
        ):
            await anext(news, None)


@routes.on("GET", _BASE + "/opening")
async def opening(call: ForAnyone[Call]) -> dict[str, Any]:
    found = await reception.opening_of(call.core.tasks, call.channel)
    shown = {"open": found.is_open, "opensAt": found.opens_at, "staffed": found.is_staffed}
    told = _told(call, await call.core.waits.of_service(call.channel))
    return {"statusCode": 0, "ask": call.channel.spec.ask, **shown, **told, "place": None}


@routes.on("POST", _CHAT + "/wait")
async def wait(call: ForAnyone[Call]) -> dict[str, Any]:
    chat, _ = await _open(call, await read_fields(call))
    task = (await call.core.tasks.read([chat.task_id]))[chat.task_id]
    found = await call.core.waits.of_task(task, is_public=True)
    state = {
        "staffed": not found or found.expected_s is not None,
        "snoozed": bool(task.snoozed_for),
    }
    return {"statusCode": 0, **state, **_told(call, found)}


def _told(call: Call, wait: Wait | None) -> dict[str, Any]:
    spec: ChatSpec = call.channel.spec
    shown = wait if spec.show_wait else None
    callback = spec.callback if wait and spec.offers_callback(wait.expected_s) else None
    return {"place": shown and shown.place, "ewt": shown and shown.expected_s, "callback": callback}


@routes.on("POST", _BASE + "/message")
async def leave_message(call: ForAnyone[Call]) -> dict[str, Any]:
    fields = await read_fields(call)
    address, text = fields.require("fromAddress", "text")
    if not is_mail_address(address):
        raise Refused(bad_address("fromAddress"))
    call.gate.start(call, call.channel)
    subject = " ".join((fields.get("subject") or text).split())[:100]
    name = {"Nickname": nickname[:255]} if (nickname := fields.get("nickname")) else {}
    incoming = Incoming(address, subject, text)
    await reception.leave_message(call.core.tasks, call.channel, incoming, fields.data | name)
    return {"statusCode": 0}


@routes.on("POST", _CHAT + "/rate")
async def rate(call: ForAnyone[Call]) -> dict[str, Any]:
    fields = await read_fields(call)
    (chat, key), rating = await _open(call, fields), fields.number("rating") or 0
    if not 1 <= rating <= 5:
        raise Invalid("rating must be from 1 to 5.")
    comment = (fields.get("comment") or "")[: limits.NOTE_CHARACTERS]
    await reception.rate(call.core.tasks, chat, rating, comment)
    return chat_wire.answer(chat, key)


@routes.on("POST", *(f"{_CHAT}/{ending}" for ending in _OPERATION_AT))
async def operate(call: ForAnyone[Call]) -> dict[str, Any]:
    fields = await read_fields(call)
    chat, key = await _open(call, fields)
    operation, position = _OPERATION_AT[_ending(call)], fields.position()
    await operations.carry_out(call.core, chat, operation, fields)
    position = None if operation == "readReceipt" else position
    return await _transcript(call, chat, key, fields, position)


@routes.on(
    "POST", *(f"{_CHAT}/file{end}" for end in ("", "/limits", "/{file}/download", "/{file}/delete"))
)
async def files(call: ForAnyone[Call]) -> dict[str, Any] | Response:
    operation = _FILE_OPERATION_AT[_ending(call)]
    room = call.channel.spec.largest_file if operation == "fileUpload" else 0
    fields = await read_fields(call, room)
    chat, key = await _open(call, fields)
    file_id = call.path_params.get("file", "")
    return await operations.handle_file(call.core, chat, key, operation, fields, file_id)


@routes.on("POST", "/genesys/2/chat-ntf", "/genesys/2/chat-ntf/")
async def files_by_key(call: ForAnyone[Call]) -> dict[str, Any] | Response:
    sizes = (each.spec.largest_file for each in call.channels.of(ChatSpec).by_name.values())
    fields = await read_fields(call, max(sizes, default=0))
    [key] = fields.require("secureKey")
    chat = await call.core.customers.find(key)
    call.gate.enter(call, chat.channel)
    operation = (fields.get("operation") or "fileUpload").replace("GetsLimits", "GetLimits")
    file_id = fields.get("fileId") or ""
    return await operations.handle_file(call.core, chat, key, operation, fields, file_id)


@routes.on("POST", _BASE + "//{rest:path}")
async def without_id(call: ForAnyone[Call]) -> Response:
    raise Refused(missing("chatId"))


def _ending(call: Call) -> str:
    path: str = call.scope["route"].path
    return path.rpartition("/")[2]


async def _open(call: Call, fields: Fields) -> tuple[Chat, str]:
    _, _, key = fields.require("alias", "userId", "secureKey")
    chat = await call.core.customers.find(key)
    if (str(chat.task_id), chat.channel.id) != (call.path_params["chat"], call.channel.id):
        raise UnknownChat
    return chat, key


async def _transcript(
    call: Call, chat: Chat, key: str, fields: Fields, position: int | None
) -> dict[str, Any]:
    chat, answer = await operations.read_transcript(call.core, chat, key, fields, position)
    if answer["nextPosition"] > chat.last_index:
        await call.core.customers.note_told(chat)
    return answer
