"""Mail that an agent writes."""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response
from pydantic import Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAgents
from cordboard.api.native.mails import FileView, view_file
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.channels.email.drafts import ReplyStyle, Wording
from cordboard.channels.email.mail import Mail, State

router = NativeRouter("conversations")


class NewDraft(Input):
    task_id: Name | None = Field(None, description="The mail to answer. Without it, a new mail.")
    mode: Literal["reply", "reply_all", "forward"] = "reply"


@dataclass(frozen=True, slots=True)
class DraftView:
    id: str
    task_id: str | None
    state: State
    sender: str
    to: list[str]
    cc: list[str]
    bcc: list[str]
    subject: str
    text: str
    html: str | None
    problem: str | None
    files: list[FileView]


@dataclass(frozen=True, slots=True)
class DraftList:
    items: list[DraftView]


@router.get("/drafts", response_model=DraftList)
async def list_drafts(call: ForAgents[Call]) -> Response:
    """The agent's mail that has not left yet."""
    return json_response(
        DraftList([_view(each) for each in await call.core.drafts.unsent(call.caller)])
    )


@router.post("/drafts", response_model=DraftView, status_code=201)
async def begin_draft(call: ForAgents[Call], body: NewDraft) -> Response:
    """Begins a reply, a forward or a new mail."""
    drafts, blank = call.core.drafts, Wording.model_validate({})
    if body.task_id is None:
        return json_response(_view(await drafts.begin(call.caller, blank)), 201)
    style = ReplyStyle(to_all=body.mode == "reply_all")
    if body.mode == "forward":
        style = ReplyStyle(forward=True, subject_prefix="Fwd: ")
    return json_response(_view(await drafts.reply(call.caller, body.task_id, style, blank)), 201)


@router.patch("/drafts/{mail_id}", status_code=204)
async def save_draft(call: ForAgents[Call], mail_id: str, body: Wording) -> Response:
    """What is given replaces what the draft had."""
    await call.core.drafts.save(call.caller, mail_id, body)
    return Response(status_code=204)


@router.post("/drafts/{mail_id}/send", status_code=204)
async def send_draft(call: ForAgents[Call], mail_id: str, body: Wording) -> Response:
    """Saves it, and hands it to the mail server. This does not complete its task."""
    await call.core.drafts.send(call.caller, mail_id, body)
    return Response(status_code=204)


@router.delete("/drafts/{mail_id}", status_code=204)
async def discard_draft(call: ForAgents[Call], mail_id: str) -> Response:
    """It will never be sent."""
    await call.core.drafts.cancel(call.caller, mail_id)
    return Response(status_code=204)


@router.delete("/drafts/{mail_id}/files/{file_id}", status_code=204)
async def detach_file(call: ForAgents[Call], mail_id: str, file_id: str) -> Response:
    """Takes an attachment off a draft."""
    await call.core.drafts.detach(call.caller, mail_id, file_id)
    return Response(status_code=204)


def _view(mail: Mail) -> DraftView:
    return DraftView(
        str(mail.id),
        str(mail.task_id) if mail.task_id else None,
        *(mail.state, mail.sender, mail.recipients, mail.cc, mail.bcc),
        *(mail.subject, mail.text, mail.html, mail.problem),
        [view_file(each) for each in mail.files],
    )
