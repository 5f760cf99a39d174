"""The operations of Chat v2, which REST and CometD share."""

from typing import Any

import orjson
from starlette.responses import Response

from cordboard.api.core import Core
from cordboard.api.gms import chat_wire
from cordboard.api.gms.fields import Fields
from cordboard.api.gms.refusals import Refused, bad_address, missing
from cordboard.api.kit.downloads import download
from cordboard.base import limits
from cordboard.base.addresses import is_mail_address
from cordboard.base.errors import Invalid, unknown
from cordboard.channels.chat import chat_files
from cordboard.channels.chat.customer_chats import UnknownChat
from cordboard.channels.chat.model import Chat, Kind
from cordboard.channels.chat.spec import ChatSpec
from cordboard.config.channels import Channel

# What is posted, the field with its text, and whether that is required.
_POSTS: dict[str, tuple[Kind, str, bool]] = {
    "sendMessage": ("message", "message", True),
    "startTyping": ("typing_started", "message", False),
    "stopTyping": ("typing_stopped", "message", False),
    "customNotice": ("custom_notice", "message", False),
    "pushUrl": ("url", "pushUrl", True),
}
OPERATIONS = (*_POSTS, "updateNickname", "updateData", "readReceipt", "disconnect")
FILE_OPERATIONS = ("fileGetLimits", "fileUpload", "fileDownload", "fileDelete")

_FACTS = {
    "firstName": "FirstName",
    "lastName": "LastName",
    "subject": "Subject",
    "emailAddress": "EmailAddress",
}


async def request_chat(core: Core, channel: Channel[ChatSpec], fields: Fields) -> tuple[Chat, str]:
    nickname, address = fields.get("nickname"), fields.get("emailAddress")
    lacking = [name for name in ("firstName", "lastName") if not (nickname or fields.get(name))]
    faults = [missing(name) for name in lacking]
    if address and not is_mail_address(address):
        faults.append(bad_address("emailAddress"))
    if faults:
        raise Refused(*faults)
    nickname = _short(nickname or " ".join(fields.require("firstName", "lastName")))
    facts = {key: value for name, key in _FACTS.items() if (value := fields.get(name))}
    data = fields.data | facts | {"Nickname": nickname}
    is_async = str(data.get("GCTI_Chat_AsyncMode")).lower() == "true"
    return await core.customers.start(channel, nickname, data, is_async=is_async)


async def read_transcript(
    core: Core, chat: Chat, key: str, fields: Fields, position: int | None
) -> tuple[Chat, dict[str, Any]]:
    """A position of -1 asks for the last event, from which a client pages backwards."""
    is_from_end = position is not None and position < 0
    transcript = await core.chats.read(chat.task_id, 1 if is_from_end else position or None)
    if transcript is None:
        raise UnknownChat
    chat, events = transcript.chat, [each for each in transcript.events if not each.for_agents]
    after = None if position is None else chat.last_index + 1
    if is_from_end:
        events = events[position:]
    elif position and (count := fields.number("messageCount")) and count > 0:
        after = min(position + count, chat.last_index + 1)
        events = [each for each in events if each.index < after]
    return chat, chat_wire.answer(chat, key, events, after)


async def carry_out(core: Core, chat: Chat, operation: str, fields: Fields) -> None:
    if operation in _POSTS:
        kind, name, is_required = _POSTS[operation]
        text = fields.require(name)[0] if is_required else fields.get(name)
        message_type = _short(fields.get("messageType") or "") or None
        data, attributes = _as_text(fields.data), fields.attributes()

        def post(chat: Chat) -> None:
            given: dict[str, Any] = {"message_type": message_type, "attributes": attributes}
            chat.post(chat.customer, kind, text, data=data, **given)
            if attributes.get("purpose") == "cancel-idle-timer":
                chat.stay_open()

        chat = await core.chats.change(chat.task_id, post)
        if kind == "message":
            await core.chats.note_answer(chat)
    elif operation == "updateNickname":
        nickname = _short(fields.require("nickname")[0])
        await core.chats.change(chat.task_id, lambda c: c.rename_customer(nickname))
    elif operation == "updateData":
        if not fields.data:
            raise Refused(missing("userData"))
        await core.customers.update_data(chat, fields.data)
    elif operation == "readReceipt":
        read = {
            "last-event-id": str(
                min(max(fields.position() or 0, 0) or chat.last_index, chat.last_index)
            )
        }
        await core.chats.change(
            chat.task_id,
            lambda c: c.post(c.customer, "notice", "read-confirm", data=read, for_agents=True),
        )
    elif operation == "disconnect":
        await core.customers.leave(chat.task_id, has_left_word=fields.get("leftWord") == "true")
    else:
        raise Invalid(
            unknown(
                "operation",
                operation,
                ["requestChat", "requestNotifications", "refresh", *OPERATIONS],
            )
        )


async def handle_file(
    core: Core, chat: Chat, key: str, operation: str, fields: Fields, file_id: str
) -> dict[str, Any] | Response:
    if operation == "fileGetLimits":
        files = await chat_files.seen_by_customer(core.chats, chat.task_id)
        return chat_wire.answer(chat, key) | {"messages": [chat_wire.limits_notice(chat, files)]}
    if operation == "fileUpload":
        if len(fields.uploads) != 1:
            raise Invalid("Send one file, in a multipart field named file.")
        data = _as_text(fields.data)
        _, file = await chat_files.upload(core.chats, chat.task_id, None, fields.uploads[0], data)
        return chat_wire.answer(chat, key) | {"userData": {"file-id": file.id}}
    if operation == "fileDownload":
        return download(await chat_files.download(core.chats, chat, file_id))
    if operation == "fileDelete":
        return chat_wire.answer(await chat_files.delete(core.chats, chat.task_id, file_id), key)
    raise Invalid(unknown("operation", operation, FILE_OPERATIONS))


def _as_text(data: dict[str, Any]) -> dict[str, str]:
    """Some clients cannot read an event whose user data is not all text."""
    if len(orjson.dumps(data)) > limits.EVENT_DATA_BYTES:
        raise Invalid(f"An event's userData may take {limits.EVENT_DATA_BYTES:,} bytes.")
    return {k: v if isinstance(v, str) else orjson.dumps(v).decode() for k, v in data.items()}


def _short(name: str) -> str:
    return " ".join(name.split())[: limits.NAME_CHARACTERS]
