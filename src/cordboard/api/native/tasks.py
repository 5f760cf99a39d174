"""Reading tasks."""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field, field_validator

from cordboard.api.kit.callers import holder_of
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.downloads import chunks_of, spool
from cordboard.api.kit.permissions import ForStaff, ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import NotFound
from cordboard.base.languages import translator
from cordboard.base.values import Name, parse_row_id
from cordboard.routing.why import Why, explain
from cordboard.tasks.actions import read_task
from cordboard.tasks.export import ExportFormat, export_tasks
from cordboard.tasks.history import read_history
from cordboard.tasks.search.query import Not, OneOf
from cordboard.tasks.search.selection import ListOrder, list_tasks, select
from cordboard.tasks.search.task_filter import TaskFilter
from cordboard.tasks.views import EventView, TaskView, view_event
from cordboard.tasks.wording import describe_event

router = NativeRouter("tasks")

_MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xml": "application/xml",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


class FilterQuery(TaskFilter):
    @field_validator("*", mode="before")
    @classmethod
    def _read_as_urls_write(cls, value: object) -> object:
        """`?solution=` is no filter, and `?status=held,queued` is two values."""
        if isinstance(value, list):
            return [part for item in value for part in str(item).split(",") if part]
        return None if value == "" else value


class ListQuery(FilterQuery):
    limit: Annotated[int, Field(ge=1, le=limits.PAGE_ITEMS)] | None = 100
    cursor: Name | None = None
    order: ListOrder = Field("oldest", description="By the time of capture.")


class ExportQuery(FilterQuery):
    format: ExportFormat = "csv"
    snapshot_id: Name | None = Field(None, description="Only those of this list.")
    id: list[Name] = Field(default_factory=list, description="Only these.")
    not_id: list[Name] = Field(default_factory=list, description="Not these.")


@dataclass(frozen=True, slots=True)
class TaskPage:
    items: list[TaskView]
    total: int
    next_cursor: str | None


@dataclass(slots=True)
class HistoryItem(EventView):
    text: str


@dataclass(frozen=True, slots=True)
class History:
    items: list[HistoryItem]


@router.get("/tasks", response_model=TaskPage)
async def find_tasks(call: ForStaff[Call], query: Annotated[ListQuery, Query()]) -> Response:
    """A supervisor sees the tenant's tasks, and an agent their own."""
    page = await list_tasks(
        call.core.tasks,
        call.caller,
        query,
        limit=query.limit or 100,
        cursor=query.cursor,
        order=query.order,
    )
    return json_response(
        TaskPage([call.view(task) for task in page.tasks], page.total, page.next_cursor)
    )


@router.get(
    "/tasks/export",
    response_class=StreamingResponse,
    responses={200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}},
)
async def download_tasks(
    call: ForSupervisors[Call], query: Annotated[ExportQuery, Query()]
) -> Response:
    """The tasks that match, as a spreadsheet."""
    selection = select(call.core.tasks, call.caller, query)
    if query.id:
        selection.require(_among(query.id))
    selection.require(Not(_among(query.not_id)))
    if query.snapshot_id is not None:
        snapshots = call.core.snapshots
        snapshot = await snapshots.find(
            holder_of(call, call.caller), parse_row_id(query.snapshot_id)
        )
        if snapshot is None:
            raise NotFound("There is no such snapshot, or no longer.")
        await snapshots.narrow(selection, snapshot)
    with spool() as file:
        count = await export_tasks(
            call.core.tasks, call.caller, selection, query.format, file, call.now
        )
    headers = {
        "Content-Disposition": f'attachment; filename="tasks.{query.format}"',
        "Content-Length": str(file.seek(0, 2)),
        "Cordboard-Task-Count": str(count),
    }
    return StreamingResponse(chunks_of(file), 200, headers, _MEDIA_TYPES[query.format])


@router.get("/tasks/{task_id}", response_model=TaskView)
async def get_task(call: ForStaff[Call], task_id: str) -> Response:
    """One task. An agent may read only their own."""
    return json_response(call.view(await read_task(call.core.tasks, call.caller, task_id)))


@router.get("/tasks/{task_id}/history", response_model=History)
async def get_history(call: ForStaff[Call], task_id: str, language: Name = "en") -> Response:
    """Each change and who made it, oldest first."""
    store = call.core.tasks
    events = await read_history(store, await read_task(store, call.caller, task_id))
    views, translate = [view_event(event, call.catalog) for event in events], translator(language)
    items = [HistoryItem(**asdict(each), text=describe_event(each, translate)) for each in views]
    return json_response(History(items))


@router.get("/tasks/{task_id}/why", response_model=Why)
async def explain_task(call: ForStaff[Call], task_id: str) -> Response:
    """Why the task waits, or went where it did."""
    return json_response(
        await explain(call.core.tasks, call.caller, task_id, call.now, call.core.waits.of_task)
    )


def _among(ids: list[str]) -> OneOf:
    return OneOf("id", [Decimal(parse_row_id(each) or 0) for each in ids])
