"""An agent's desk: their work, notes, tags, snoozes and saved replies."""

from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal

import orjson
from fastapi import Response
from fastapi.sse import EventSourceResponse, format_sse_event
from pydantic import AfterValidator, Field

from cordboard.api.kit.callers import authenticate
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAgents, ForStaff
from cordboard.api.native.events import STREAM, heartbeat_s
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import Unauthenticated, Unavailable
from cordboard.base.models import Input
from cordboard.base.values import Name, Time, check_text
from cordboard.channels.interface import Case
from cordboard.desk import notes, overview, replies, snoozing
from cordboard.desk.notes import TaskNote
from cordboard.desk.overview import Colleague
from cordboard.desk.replies import NewReply, SavedReply
from cordboard.desk.updates import follow_desk
from cordboard.policy import lifecycle
from cordboard.tasks.actions import Right
from cordboard.tasks.views import TaskView, view_event

router = NativeRouter("desk")


class NewNote(Input):
    text: Annotated[str, Field(min_length=1, max_length=20_000), AfterValidator(check_text)]


class Tagging(Input):
    tags: Annotated[list[Annotated[Name, Field(max_length=50)]], Field(max_length=20)]


class Snooze(Input):
    until: Time | None = Field(None, description="In seven days, unless given.")


@dataclass(frozen=True, slots=True)
class DeskItem:
    task: TaskView
    role: Literal["offered", "holder", "invited", "guest", "snoozed"]
    conversation: Literal["chat", "mail"] | None
    customer_messages: int
    last_words: str | None
    has_ended: bool


@dataclass(frozen=True, slots=True)
class Desk:
    at: datetime
    ready: bool
    pause_reason: str | None
    items: list[DeskItem]


@dataclass(frozen=True, slots=True)
class ColleagueList:
    items: list[Colleague]


@dataclass(frozen=True, slots=True)
class SavedReplyList:
    items: list[SavedReply]


_PLAIN_SNOOZE = Snooze()


@router.get("/me/desk", response_model=Desk)
async def get_desk(call: ForAgents[Call]) -> Response:
    """The agent's offers, work in hand, invitations and snoozed tasks."""
    core, user = call.core, call.caller
    cases = await core.cases.on_desk(user)
    cases += await core.cases.of(await snoozing.snoozed_by(core.tasks, user))
    words, readiness = (
        await overview.customers_words(core.tasks, cases),
        await core.presence.readiness(user),
    )
    items = []
    for case in cases:
        count, last = words.get(case.task.id) or (0, case.mail.text[:200] if case.mail else None)
        kind: Literal["chat", "mail"] | None = (
            "chat" if case.chat else "mail" if case.mail else None
        )
        has_ended = bool(case.chat and case.chat.ended_at)
        items.append(
            DeskItem(call.view(case.task), _role(case, user.id), kind, count, last, has_ended)
        )
    return json_response(Desk(call.now, readiness.takes_any, readiness.pause_reason, items))


@router.get("/me/desk/events", response_class=Response, responses=STREAM)
async def follow_desk_events(call: ForAgents[Call]) -> Response:
    """Server-sent events: whenever the desk may have changed, a list of the agent's task events."""

    async def stream() -> AsyncIterator[bytes]:
        core = call.core
        updates = follow_desk(core.tasks, core.feed, core.cases, call.caller, heartbeat_s(call))
        with suppress(Unauthenticated, Unavailable):
            async with aclosing(updates):
                async for events in updates:
                    await authenticate(call)
                    shown = [view_event(each, call.catalog) for each in events]
                    yield format_sse_event(
                        data_str=orjson.dumps(shown, option=orjson.OPT_UTC_Z).decode()
                    )

    return EventSourceResponse(
        stream(), headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    )


@router.get("/tasks/{task_id}/colleagues", response_model=ColleagueList)
async def list_colleagues(call: ForStaff[Call], task_id: str) -> Response:
    """Who else could take the task, the free ones first."""
    task = (await call.core.cases.read(call.caller, task_id)).task
    found = await overview.colleagues(call.core.tasks, call.caller, task.tenant_id, task.media_type)
    return json_response(ColleagueList(found))


@router.post("/tasks/{task_id}/notes", response_model=TaskNote, status_code=201)
async def add_note(call: ForStaff[Call], task_id: str, body: NewNote) -> Response:
    """A note that the customer never sees. `/conversation` lists them."""
    core = call.core
    return json_response(
        await notes.add_note(core.tasks, core.cases, call.caller, task_id, body.text), 201
    )


@router.put("/tasks/{task_id}/tags", response_model=TaskView)
async def set_tags(call: ForStaff[Call], task_id: str, body: Tagging) -> Response:
    """Replaces the task's tags."""
    task = await call.core.actions.change(
        call.caller, task_id, Right.HOLDER_OR_SUPERVISOR, lambda c: lifecycle.set_tags(c, body.tags)
    )
    return json_response(call.view(task))


@router.post("/tasks/{task_id}/snooze", response_model=TaskView)
async def snooze(call: ForAgents[Call], task_id: str, body: Snooze = _PLAIN_SNOOZE) -> Response:
    """Frees the agent's place. The task comes back to them then, or when its customer writes."""
    return json_response(
        call.view(await snoozing.snooze(call.core.chats, call.caller, task_id, body.until))
    )


@router.post("/tasks/{task_id}/wake", response_model=TaskView)
async def wake(call: ForStaff[Call], task_id: str) -> Response:
    """Ends a snooze now."""
    return json_response(call.view(await snoozing.wake(call.core.tasks, call.caller, task_id)))


@router.get("/replies", response_model=SavedReplyList)
async def list_saved_replies(call: ForStaff[Call], tenant: Name | None = None) -> Response:
    """The tenant's shared ones, and the caller's own."""
    found = await replies.list_replies(call.core.database, call.caller, call.tenant(tenant))
    return json_response(SavedReplyList(found))


@router.put("/replies", response_model=SavedReply)
async def save_reply(call: ForStaff[Call], body: NewReply, tenant: Name | None = None) -> Response:
    """Adds one, or replaces that of the same shortcut. Only a supervisor shares one."""
    return json_response(
        await replies.save_reply(call.core.database, call.caller, call.tenant(tenant), body)
    )


@router.delete("/replies/{reply_id}", status_code=204)
async def delete_reply(call: ForStaff[Call], reply_id: str) -> Response:
    """One of the caller's own or, for a supervisor, a shared one."""
    await replies.delete_reply(call.core.database, call.caller, reply_id)
    return Response(status_code=204)


def _role(case: Case, user_id: int) -> Literal["offered", "holder", "invited", "guest", "snoozed"]:
    if case.task.snoozed_for == user_id:
        return "snoozed"
    if case.task.assigned_to == user_id:
        return "offered" if case.task.status == "offered" else "holder"
    return "invited" if case.chat and case.chat.invitation_of(user_id) else "guest"
