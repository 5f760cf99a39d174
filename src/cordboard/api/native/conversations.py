"""A task's chat or mail thread, and their files."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import AfterValidator, Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.downloads import download
from cordboard.api.kit.permissions import ForAgents, ForStaff
from cordboard.api.native.mails import FileView, MailView, view_file, view_mail
from cordboard.api.native.route import BYTES, FILE_BODY, Call, NativeRouter
from cordboard.base.errors import Invalid, NotFound, quote
from cordboard.base.models import Input
from cordboard.base.values import Name, check_text
from cordboard.channels.chat import agent_chats, chat_files
from cordboard.channels.chat.model import Kind
from cordboard.channels.files import FileContent
from cordboard.channels.interface import Case, PhoneCall
from cordboard.desk.notes import TaskNote, notes_of
from cordboard.tasks.views import TaskView

router = NativeRouter("conversations")


@dataclass(frozen=True, slots=True)
class ChatEventView:
    index: int
    at: datetime
    kind: Kind
    party: str
    nickname: str
    text: str | None
    data: dict[str, str]
    for_agents: bool
    attributes: dict[str, Any] | None


@dataclass(frozen=True, slots=True)
class ChatView:
    ended_at: datetime | None
    events: list[ChatEventView]
    is_async: bool
    is_hidden: bool = False


@dataclass(frozen=True, slots=True)
class Conversation:
    task: TaskView
    chat: ChatView | None
    mails: list[MailView]
    details: dict[str, str]
    also_held_by: list[str]
    notes: list[TaskNote]
    call: PhoneCall | None


class Message(Input):
    text: Annotated[str, Field(min_length=1), AfterValidator(check_text)]
    for_agents: bool = False


class Typing(Input):
    typing: bool = True


class Invitation(Input):
    agent: Name
    hidden: bool = Field(True, description="To consult: the customer sees nothing of them.")


@router.get("/tasks/{task_id}/conversation", response_model=Conversation)
async def get_conversation(
    call: ForStaff[Call], task_id: str, position: Annotated[int, Query(ge=1, lt=2**31)] = 1
) -> Response:
    """The chat's events from `position` on, or the whole mail thread. Guests in a chat may ask."""
    return await _conversation(call, await call.core.cases.read(call.caller, task_id, position))


@router.get("/tasks/{task_id}/earlier/{other_id}", response_model=Conversation)
async def get_earlier_conversation(call: ForStaff[Call], task_id: str, other_id: str) -> Response:
    """That of another task of the same customer. An agent may ask while they have the first."""
    return await _conversation(call, await call.core.cases.earlier(call.caller, task_id, other_id))


@router.post("/tasks/{task_id}/messages", status_code=204)
async def send_message(call: ForStaff[Call], task_id: str, body: Message) -> Response:
    """Says something in a chat that the agent is in."""
    return await _post(call, task_id, "message", body.text, body.for_agents)


@router.post("/tasks/{task_id}/typing", status_code=204)
async def show_typing(call: ForStaff[Call], task_id: str, body: Typing) -> Response:
    """Shows the customer that the agent is writing, or has stopped."""
    return await _post(call, task_id, "typing_started" if body.typing else "typing_stopped")


@router.post("/tasks/{task_id}/invitations", status_code=204)
async def invite_colleague(call: ForStaff[Call], task_id: str, body: Invitation) -> Response:
    """Brings a colleague into a chat. It takes none of their capacity."""
    guest = call.catalog.user_by_name.get(body.agent)
    if guest is None or not call.caller.can_see(guest):
        raise Invalid(f"There is no agent {quote(body.agent)}.")
    await agent_chats.invite(call.core.chats, call.caller, task_id, guest, hidden=body.hidden)
    return Response(status_code=204)


@router.post("/tasks/{task_id}/join", status_code=204)
async def join_chat(call: ForAgents[Call], task_id: str) -> Response:
    """Accepts an invitation to a chat."""
    await agent_chats.accept(call.core.chats, call.caller, task_id, None)
    return Response(status_code=204)


@router.post("/tasks/{task_id}/leave", status_code=204)
async def leave_chat(call: ForAgents[Call], task_id: str) -> Response:
    """Declines an invitation, or leaves a chat that is another's."""
    await agent_chats.go_away(call.core.chats, call.caller, task_id)
    return Response(status_code=204)


async def _post(
    call: Call, task_id: str, kind: Kind, text: str | None = None, for_agents: bool = False
) -> Response:
    task = (await call.core.cases.read(call.caller, task_id)).task
    await call.core.chats.change(
        task.id, lambda chat: chat.post(chat.agent(call.caller), kind, text, for_agents=for_agents)
    )
    return Response(status_code=204)


async def _conversation(call: Call, case: Case) -> Response:
    events = [
        ChatEventView(
            *(e.index, e.at, e.kind, e.party.kind, e.party.nickname),
            *(e.text, e.data, e.for_agents, e.attributes),
        )
        for e in case.events
    ]
    own = case.chat.party_of(call.caller.id) if case.chat else None
    is_hidden = bool(own and own.is_hidden)
    chat = (
        ChatView(case.chat.ended_at, events, case.chat.is_async, is_hidden) if case.chat else None
    )
    thread = await call.core.cases.thread(case.mail) if case.mail else []
    mails = [view_mail(call, each, f"/api/v1/tasks/{case.task.id}") for each in thread]
    holders = await call.core.cases.thread_holders(case.mail) if case.mail else set()
    others = sorted(call.catalog.users[each].name for each in holders - {case.task.assigned_to})
    notes = await notes_of(
        call.core.tasks, case.task, [*case.earlier_ids, *(each.task_id for each in thread)]
    )
    return json_response(
        Conversation(call.view(case.task), chat, mails, case.details, others, notes, case.call)
    )


@router.get(
    "/tasks/{task_id}/files/{file_id}", response_class=Response, responses={200: {"content": BYTES}}
)
async def get_file(call: ForStaff[Call], task_id: str, file_id: str) -> Response:
    """A file of the task's chat or mail thread, as a download."""
    return download(await call.core.cases.file(call.caller, task_id, file_id))


@router.post(
    "/tasks/{task_id}/files", response_model=FileView, status_code=201, openapi_extra=FILE_BODY
)
async def send_file(
    call: ForStaff[Call], task_id: str, name: Name, for_agents: bool = False
) -> Response:
    """Sends the body, as a file of this name, into a chat that the agent is in."""
    case = await call.core.cases.read(call.caller, task_id)
    if case.chat is None:
        raise NotFound(f"Task {case.task.id} has no chat.")
    upload = FileContent(name, call.content)
    _, stored = await chat_files.upload(
        call.core.chats, case.task.id, call.caller, upload, {}, for_agents=for_agents
    )
    return json_response(view_file(stored), 201)


@router.post(
    "/drafts/{mail_id}/files", response_model=FileView, status_code=201, openapi_extra=FILE_BODY
)
async def attach_file(call: ForAgents[Call], mail_id: str, name: Name) -> Response:
    """Attaches the body, as a file of this name, to a mail that the agent is writing."""
    stored = await call.core.drafts.attach(call.caller, mail_id, FileContent(name, call.content))
    return json_response(view_file(stored), 201)
