"""An agent's own presence and work."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Response
from pydantic import Field, StrictBool, WithJsonSchema

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAgents, ForAgentsInCore, ForUsers
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import Invalid
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.routing.presence import State, read_states
from cordboard.routing.pull import Done
from cordboard.tasks.search.selection import tasks_in_hand
from cordboard.tasks.views import TaskView

router = NativeRouter("me")


class PresenceChange(Input):
    ready: StrictBool
    reason: Name | None = Field(None, description="For a pause: one of `pause_reasons`.")


class CompletedTask(Input):
    id: Annotated[Name, WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "integer"}]})]
    disposition: Name | None = None


class NextTask(Input):
    complete: CompletedTask | None = Field(None, description="To end first, in the same commit.")


_ONLY_NEXT = NextTask()


@dataclass(frozen=True, slots=True)
class Presence:
    ready: bool
    state: State


@dataclass(frozen=True, slots=True)
class TaskList:
    items: list[TaskView]


@dataclass(frozen=True, slots=True)
class Choices:
    agents: list[str]
    processes: list[str]
    dispositions: list[str]
    can_send_mail: bool
    pause_reasons: list[str]


@router.post("/me/next", response_model=TaskView, responses={204: {"description": "No task."}})
async def take_next_task(call: ForAgents[Call], body: NextTask = _ONLY_NEXT) -> Response:
    """Pulls the best task that the agent may take and has room for, whether ready or not.

    With `complete`, that task is completed first, in the same commit, even if no next one is found.
    """
    if "complete" in call.query_params:
        raise Invalid('Send `complete` in the body, as {"complete": {"id": "7"}}.')
    done = Done(body.complete.id, body.complete.disposition) if body.complete else None
    task = await call.core.pulling.next_for(call.caller, done)
    return Response(status_code=204) if task is None else json_response(call.view(task))


@router.get("/me/tasks", response_model=TaskList)
async def list_my_tasks(call: ForUsers[Call]) -> Response:
    """The agent's offered and assigned tasks."""
    tasks = await tasks_in_hand(call.core.tasks, call.caller)
    return json_response(TaskList([call.view(task) for task in tasks]))


@router.get("/me/choices", response_model=Choices)
async def get_choices(call: ForAgents[Call]) -> Response:
    """Whom and where the agent can pass work to, and how they can end it."""
    tenant = call.catalog.tenants[call.caller.as_agent().tenant_id]
    others = sorted(tenant.roster.by_name.keys() - {call.caller.name})
    processes = sorted(call.catalog.open_processes(tenant.id))
    can_send = call.core.drafts.can_send_for(tenant.id)
    return json_response(
        Choices(others, processes, tenant.dispositions, can_send, tenant.pause_reasons)
    )


@router.put("/me/presence", response_model=Presence)
async def set_presence(call: ForAgentsInCore[Call], body: PresenceChange) -> Response:
    """A ready agent is offered work, until they say otherwise or fall silent."""
    await call.core.presence.set_ready(call.caller, body.ready, call.now, body.reason)
    return json_response(Presence(body.ready, "ready" if body.ready else "offline"))


@router.get("/me/presence", response_model=Presence)
async def get_presence(call: ForAgents[Call]) -> Response:
    """Whether the agent is offered work."""
    agent = call.caller.as_agent()
    state = (await read_states(call.core.database, [agent.id]))[agent.id]
    return json_response(Presence(state == "ready", state))
