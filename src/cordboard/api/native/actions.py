"""Changing a task. Each answers with the task, or 409 where its status forbids the change."""

from collections.abc import Awaitable, Callable

from fastapi import Response
from pydantic import Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForStaff, ForSupervisorsInCore
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.models import Input
from cordboard.base.values import Name, Note
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskUpdate
from cordboard.policy.task import Change
from cordboard.tasks.actions import Right
from cordboard.tasks.views import TaskView

router = NativeRouter("tasks")


class Reason(Input):
    reason: Note | None = None


class Completion(Input):
    disposition: Name | None = None
    force: bool = Field(False, description="For supervisors: complete it even if not assigned.")


class Transfer(Reason):
    agent: Name | None = None
    process: Name | None = None


_NO_REASON, _PLAIN_COMPLETION = Reason(), Completion()


async def _change(
    call: Call, task_id: str, right: Right, action: Callable[[Change], None]
) -> Response:
    task = await call.core.actions.change(call.caller, task_id, right, action)
    return json_response(call.view(task))


@router.post("/tasks/{task_id}/complete", response_model=TaskView)
async def complete(
    call: ForStaff[Call], task_id: str, body: Completion = _PLAIN_COMPLETION
) -> Response:
    """Ends an assigned task as done."""
    return await _change(
        call,
        task_id,
        Right.SUPERVISOR if body.force else Right.HOLDER_OR_SUPERVISOR,
        lambda change: lifecycle.complete(change, body.disposition, force=body.force),
    )


@router.post("/tasks/{task_id}/accept", response_model=TaskView)
async def accept(call: ForStaff[Call], task_id: str) -> Response:
    """Takes an offer."""
    return await _change(call, task_id, Right.HOLDER_OR_SUPERVISOR, lifecycle.accept)


@router.post("/tasks/{task_id}/transfer", response_model=TaskView)
async def transfer(call: ForStaff[Call], task_id: str, body: Transfer) -> Response:
    """Queues the task for a named agent, in another process, or both."""
    return await _change(
        call,
        task_id,
        Right.HOLDER_OR_SUPERVISOR,
        lambda change: lifecycle.transfer(change, body.agent, body.process, body.reason),
    )


@router.patch("/tasks/{task_id}", response_model=TaskView)
async def change_task(call: ForSupervisorsInCore[Call], task_id: str, body: TaskUpdate) -> Response:
    """Changes attributes. The rules do not run again until a restart."""
    return await _change(
        call, task_id, Right.SUPERVISOR, lambda change: lifecycle.update(change, body)
    )


def _add_for_holders(action: Callable[[Change, str | None], None], text: str) -> None:
    @_post(action.__name__, text)
    async def act(call: ForStaff[Call], task_id: str, body: Reason = _NO_REASON) -> Response:
        right = Right.HOLDER_OR_SUPERVISOR
        return await _change(call, task_id, right, lambda change: action(change, body.reason))


def _add_for_supervisors(action: Callable[[Change, str | None], None], text: str) -> None:
    @_post(action.__name__, text)
    async def act(
        call: ForSupervisorsInCore[Call], task_id: str, body: Reason = _NO_REASON
    ) -> Response:
        right = Right.SUPERVISOR
        return await _change(call, task_id, right, lambda change: action(change, body.reason))


def _post(name: str, text: str) -> Callable[[Callable[..., Awaitable[Response]]], object]:
    path = f"/tasks/{{task_id}}/{name}"
    return router.post(path, response_model=TaskView, name=name, description=text)


_add_for_holders(lifecycle.reject, "Turns down an offer.")
_add_for_holders(lifecycle.release, "Gives an assigned task back.")
_add_for_supervisors(lifecycle.hold, "Takes the task out of routing.")
_add_for_supervisors(lifecycle.resume, "Ends a hold. After an error, the rules run again.")
_add_for_supervisors(lifecycle.cancel, "Ends the task undone.")
_add_for_supervisors(lifecycle.restart, "Runs the rules and the route again.")
