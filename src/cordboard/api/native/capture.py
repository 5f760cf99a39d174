"""POST /tasks"""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.problems import Problem, problem_of
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import CordboardError, Invalid
from cordboard.tasks.capture import CapturedOrRefused
from cordboard.tasks.views import TaskView

router = NativeRouter("tasks")

_DRAFT = {"$ref": "#/components/schemas/TaskDraft"}
_ONE_OR_MANY = {
    "oneOf": [_DRAFT, {"type": "array", "items": _DRAFT, "maxItems": limits.BATCH_TASKS}]
}


@dataclass(frozen=True, slots=True)
class CaptureResult:
    result: Literal["created", "duplicate", "rejected"]
    status: int
    id: str | None = None
    task: TaskView | None = None
    error: Problem | None = None
    held_for: str | None = None  # why a new task is in error_held


@router.post(
    "/tasks",
    status_code=201,
    response_model=TaskView,
    responses={
        200: {
            "model": TaskView | list[CaptureResult],
            "description": "The first task with this capture id, or for an array a result each.",
        }
    },
    openapi_extra={
        "requestBody": {"required": True, "content": {"application/json": {"schema": _ONE_OR_MANY}}}
    },
)
async def capture(call: ForSupervisors[Call], dry_run: bool = False) -> Response:
    """Captures a task or an array of them. `Prefer: return=minimal` leaves an array's tasks out."""
    body, capturing = call.parsed, call.core.capturing
    if isinstance(body, list):
        brief = "return=minimal" in call.headers.get("prefer", "")
        made = await capturing.many(call.caller, body, dry_run=dry_run, read_first_tasks=not brief)
        return json_response([_result(call, outcome, brief) for outcome in made])
    if not isinstance(body, dict):
        raise Invalid("The body must be a task as a JSON object, or an array of them.")
    task, is_new = await capturing.one(call.caller, body, dry_run=dry_run)
    if is_new and not dry_run:
        return json_response(call.view(task), 201, {"Location": f"/api/v1/tasks/{task.id}"})
    return json_response(call.view(task))


def _result(call: Call, outcome: CapturedOrRefused, brief: bool) -> CaptureResult:
    if isinstance(outcome, CordboardError):
        problem = problem_of(outcome)
        return CaptureResult("rejected", problem.status, error=problem)
    task = None if brief or outcome.task is None else call.view(outcome.task)
    if outcome.is_new:
        made = outcome.task
        held_for = made.reason if made and made.status == "error_held" else None
        return CaptureResult("created", 201, str(outcome.task_id), task, held_for=held_for)
    return CaptureResult("duplicate", 200, str(outcome.task_id), task)
