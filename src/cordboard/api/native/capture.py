"""POST /tasks"""

from dataclasses import dataclass
from typing import Literal

from fastapi import Response

from cordboard.api.native.problems import Problem, problem_of
from cordboard.api.native.route import NativeRequest, native_router, respond
from cordboard.base import limits
from cordboard.base.errors import Invalid
from cordboard.work.capture import Captured, capture_tasks
from cordboard.work.views import TaskView

router = native_router("tasks")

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
async def capture(call: NativeRequest, dry_run: bool = False) -> Response:
    """Captures a task or an array of them. `Prefer: return=minimal` leaves an array's tasks out."""
    body, is_array = call.parsed, isinstance(call.parsed, list)
    if not isinstance(body, dict | list):
        raise Invalid("The body must be a task as a JSON object, or an array of them.")
    brief = is_array and "return=minimal" in call.headers.get("prefer", "")
    results = await capture_tasks(
        call.core.tasks,
        call.caller,
        body if isinstance(body, list) else [body],
        call.now,
        dry_run=dry_run,
        with_first_tasks=not brief,
    )
    if is_array:
        return respond([_result(call, captured, brief) for captured in results])
    [only] = results
    if only.error is not None:
        raise only.error
    assert only.task is not None
    headers = {"Location": f"/api/v1/tasks/{only.task_id}"}
    return respond(call.view(only.task), 201 if only.is_new and not dry_run else 200, headers)


def _result(call: NativeRequest, captured: Captured, brief: bool) -> CaptureResult:
    if captured.error is not None:
        problem = problem_of(captured.error)
        return CaptureResult("rejected", problem.status, error=problem)
    task = None if brief or captured.task is None else call.view(captured.task)
    if captured.is_new:
        return CaptureResult("created", 201, str(captured.task_id), task)
    return CaptureResult("duplicate", 200, str(captured.task_id), task)
