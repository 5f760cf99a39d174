"""Mails as this API shows them, and those that were set aside."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from cordboard.api.core import public_path
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.downloads import download
from cordboard.api.kit.permissions import ForStaff, ForSupervisors
from cordboard.api.native.route import BYTES, Call, NativeRouter
from cordboard.base.errors import Invalid
from cordboard.base.values import parse_row_id
from cordboard.channels.email import markup, quoting, set_aside
from cordboard.channels.email.mail import Mail, SetAside, State
from cordboard.channels.email.spec import EmailSpec
from cordboard.channels.files import File
from cordboard.tasks.views import TaskView

router = NativeRouter("conversations")

_PAGE = """<!doctype html><html><meta charset="utf-8"><title>Mail</title><base target="_blank">
<style>body{font:15px/1.45 system-ui;overflow-wrap:anywhere}img{max-width:100%;height:auto}</style>
"""
# No script and no form. It keeps our origin only so that its own pictures load with the cookie.
_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'; "
    "sandbox allow-same-origin allow-popups allow-popups-to-escape-sandbox; img-src 'self'"
)


@dataclass(frozen=True, slots=True)
class FileView:
    id: str
    name: str
    size: int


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
    html: str | None = None
    reply_to: list[str] = field(default_factory=list)
    quoted_from: int | None = None
    remote_pictures: int = 0
    original: FileView | None = None
    set_aside: SetAside | None = None


@dataclass(frozen=True, slots=True)
class SetAsideMail:
    tenant: str
    service: str
    reason: str
    mail: MailView


@dataclass(frozen=True, slots=True)
class SetAsidePage:
    items: list[SetAsideMail]
    next_cursor: str | None


@router.get("/mails/set-aside", response_model=SetAsidePage)
async def list_set_aside_mail(
    call: ForSupervisors[Call],
    cursor: str | None = None,
    limit: Annotated[int, Query(ge=1, le=200)] = 50,
) -> Response:
    """Mail that made no task, newest first, each with the reason."""
    before = parse_row_id(cursor) if cursor else None
    if cursor and before is None:
        raise Invalid("cursor: give the `next_cursor` of the page before.")
    found, items = await set_aside.newest(call.core.tasks, call.caller, before, limit + 1), []
    for mail in found[:limit]:
        channel = call.catalog.channels.of(EmailSpec).by_id[mail.channel_id]
        reason = set_aside.REASONS[mail.set_aside] if mail.set_aside else ""
        shown = view_mail(call, mail, f"/api/v1/mails/{mail.id}")
        items.append(
            SetAsideMail(call.catalog.tenants[channel.tenant_id].name, channel.name, reason, shown)
        )
    return json_response(SetAsidePage(items, items[-1].mail.id if found[limit:] else None))


@router.post("/mails/{mail_id}/task", response_model=TaskView, status_code=201)
async def make_task_of_mail(call: ForSupervisors[Call], mail_id: str) -> Response:
    """Routes a mail that was set aside, as if it had just arrived."""
    task = await set_aside.make_task(call.core.tasks, call.caller, mail_id)
    return json_response(call.view(task), 201, {"Location": f"/api/v1/tasks/{task.id}"})


@router.get(
    "/mails/{mail_id}/files/{file_id}", response_class=Response, responses={200: {"content": BYTES}}
)
async def get_file_of_mail(call: ForSupervisors[Call], mail_id: str, file_id: str) -> Response:
    """An attachment or the original of a received mail, which need not have a task."""
    return download(await set_aside.file_of(call.core.tasks, call.caller, mail_id, file_id))


@router.get("/tasks/{task_id}/mails/{mail_id}/html", response_class=HTMLResponse)
async def get_mail_as_page(
    call: ForStaff[Call], task_id: str, mail_id: str, remote_pictures: bool = False
) -> Response:
    """A mail of the task's thread as a page that can run nothing, for a frame."""
    mail, html = await call.core.cases.html_of(
        call.caller, task_id, mail_id, with_remote_pictures=remote_pictures
    )
    policy = f"{_POLICY} https: http:" if remote_pictures else _POLICY
    shown = _with_pictures(call, html, mail, f"/api/v1/tasks/{parse_row_id(task_id)}")
    return HTMLResponse(_PAGE + shown, headers={"Content-Security-Policy": policy})


def view_file(file: File) -> FileView:
    return FileView(file.id, file.name, file.size)


def view_mail(call: Call, mail: Mail, owner: str) -> MailView:
    """`owner` is the address under which its files can be had."""
    is_answer = quoting.is_answer(mail.subject, mail.parents)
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
        files=[view_file(each) for each in mail.files],
        html=mail.html and _with_pictures(call, mail.html, mail, owner),
        reply_to=mail.reply_addresses,
        quoted_from=quoting.quote_start(mail.text) if is_answer else None,
        remote_pictures=mail.remote_pictures,
        original=view_file(mail.original) if mail.original else None,
        set_aside=mail.set_aside,
    )


def _with_pictures(call: Call, html: str, mail: Mail, owner: str) -> str:
    """Some programs name a picture by its file's name."""
    addresses = {
        name: public_path(call, f"{owner}/files/{file.id}")
        for file in mail.files
        for name in (file.name, file.content_id)
        if name
    }
    return markup.with_pictures(html, addresses)
