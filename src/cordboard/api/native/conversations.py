"""A task's chat or mail thread, and their files."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Query, Response

from cordboard.api.downloads import download
from cordboard.api.native.route import FILE_BODY, NativeRequest, native_router, respond
from cordboard.base.errors import NotFound
from cordboard.base.values import Name
from cordboard.conversations import chat_files
from cordboard.conversations.chat import Kind
from cordboard.conversations.files import File, Upload
from cordboard.conversations.mail import Mail, State
from cordboard.work.views import TaskView

router = native_router("conversations")


@dataclass(frozen=True, slots=True)
class FileView:
    id: str
    name: str
    size: int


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


@dataclass(frozen=True, slots=True)
class ChatView:
    ended_at: datetime | None
    events: list[ChatEventView]


@dataclass(frozen=True, slots=True)
class MailView:
    id: str
    state: State
    at: datetime
    author: str | None
    sender: str
    recipients: list[str]
    cc: list[str]
    subject: str
    text: str
    problem: str | None
    files: list[FileView]


@dataclass(frozen=True, slots=True)
class Conversation:
    task: TaskView
    chat: ChatView | None
    mails: list[MailView]


@router.get("/tasks/{task_id}/conversation", response_model=Conversation)
async def conversation(
    call: NativeRequest, task_id: str, position: Annotated[int, Query(ge=1, lt=2**31)] = 1
) -> Response:
    """The chat's events from `position` on, or the whole mail thread. Guests in a chat may ask."""
    case = await call.core.cases.read(call.caller, task_id, position)
    events = [
        ChatEventView(
            e.index, e.at, e.kind, e.party.kind, e.party.nickname, e.text, e.data, e.for_agents
        )
        for e in case.events
    ]
    chat = ChatView(case.chat.ended_at, events) if case.chat else None
    thread = await call.core.cases.thread(case.mail) if case.mail else []
    return respond(Conversation(call.view(case.task), chat, [_view_mail(call, m) for m in thread]))


@router.get("/tasks/{task_id}/files/{file_id}", response_class=Response)
async def file(call: NativeRequest, task_id: str, file_id: str) -> Response:
    return download(await call.core.cases.file(call.caller, task_id, file_id))


@router.post(
    "/tasks/{task_id}/files", response_model=FileView, status_code=201, openapi_extra=FILE_BODY
)
async def send_file(call: NativeRequest, task_id: str, name: Name) -> Response:
    """Sends the body, as a file of this name, into a chat that the agent is in."""
    case = await call.core.cases.read(call.caller, task_id)
    if case.chat is None:
        raise NotFound(f"Task {case.task.id} has no chat.")
    upload = Upload(name, call.content)
    _, stored = await chat_files.upload(call.core.chats, case.task.id, call.caller, upload, {})
    return respond(_view_file(stored), 201)


@router.post(
    "/drafts/{mail_id}/files", response_model=FileView, status_code=201, openapi_extra=FILE_BODY
)
async def attach_file(call: NativeRequest, mail_id: str, name: Name) -> Response:
    """Attaches the body, as a file of this name, to a mail that the agent is writing."""
    stored = await call.core.drafts.attach(call.caller, mail_id, Upload(name, call.content))
    return respond(_view_file(stored), 201)


def _view_file(file: File) -> FileView:
    return FileView(file.id, file.name, file.size)


def _view_mail(call: NativeRequest, mail: Mail) -> MailView:
    return MailView(
        id=str(mail.id),
        state=mail.state,
        at=mail.at,
        author=call.catalog.user_name(mail.author_id),
        sender=mail.sender,
        recipients=mail.recipients,
        cc=mail.cc,
        subject=mail.subject,
        text=mail.text,
        problem=mail.problem,
        files=[_view_file(each) for each in mail.files],
    )
