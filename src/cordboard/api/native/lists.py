"""Lists of tasks that hold still, and jobs that change all of one."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from cordboard.api.kit.callers import holder_of
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import NotFound, quote
from cordboard.base.models import Input
from cordboard.base.values import Name, Note, parse_row_id
from cordboard.identity.preferences import read_profile
from cordboard.policy.intake import given_values
from cordboard.policy.operations import Operation
from cordboard.tasks.actions import Right
from cordboard.tasks.bulk import jobs
from cordboard.tasks.search.query import AllOf, Compare, Mentions
from cordboard.tasks.search.query import Query as Condition
from cordboard.tasks.search.selection import read_tasks
from cordboard.tasks.search.snapshots import Listing, Snapshot
from cordboard.tasks.search.task_filter import TaskFilter
from cordboard.tasks.search.vocabulary.attributes import field_of, find
from cordboard.tasks.search.vocabulary.criteria import meaning_of
from cordboard.tasks.search.vocabulary.saving import filters_of
from cordboard.tasks.views import TaskView

router = NativeRouter("lists")

_Ids = Annotated[list[Name], Field(max_length=100_000)]
_FAILURES_SHOWN = 100


class ListRequest(Input):
    solution: Name
    tenant: Name | None = None
    filter: Name | None = Field(None, description="The name of a saved one.")
    text: Note | None = Field(None, description="Words that its ids or its data must hold.")
    where: Note | None = Field(None, description="A query of `/tasks`, as a report gives it.")
    department: Name | None = None
    process: Name | None = None
    capture_point: Name | None = None
    order_by: Name = Field("core.createdDateTime", description="One of `/filters/vocabulary`.")
    descending: bool = True
    replaces: Name | None = Field(None, description="A list that is no longer needed.")


class JobRequest(Input):
    operation: Operation
    include: _Ids | None = Field(None, description="Only these of the list.")
    exclude: _Ids = Field(default_factory=list, description="Not these.")


@dataclass(frozen=True, slots=True)
class StillList:
    id: str
    total: int


@dataclass(frozen=True, slots=True)
class ListPage:
    items: list[TaskView]


@dataclass(frozen=True, slots=True)
class JobFailure:
    task_id: str
    cause: str


@dataclass(frozen=True, slots=True)
class BulkJob:
    id: str
    processed: int
    total: int
    failures: list[JobFailure]


@dataclass(frozen=True, slots=True)
class StoppedJob:
    changed: int


@router.post("/lists", response_model=StillList, status_code=201)
async def take_list(call: ForSupervisors[Call], body: ListRequest) -> Response:
    """Fixes which tasks match, and their order. It lasts an hour after its last use."""
    core, holder = call.core, holder_of(call, call.caller)
    solution = call.catalog.find_open_solution(call.caller, body.solution, body.tenant)
    named = {name: getattr(body, name) for name in ("department", "process", "capture_point")}
    parts: list[Condition] = [Compare(name, "=", value) for name, value in named.items() if value]
    parts += [Mentions(word) for word in (body.text or "").split()[:20]]
    parts.append(TaskFilter.parse(body.where or "").as_query([solution]))
    if body.filter is not None:
        tenant = call.catalog.tenants[solution.tenant_id]
        saved = await filters_of(core.tasks, call.caller, tenant).get(body.filter)
        zone = (await read_profile(core.database, call.caller)).preferences.zone_or(solution.zone)
        parts.append(meaning_of(saved.definition["criteria"], zone, call.now))
    order = field_of(find(body.order_by))
    listing = Listing(solution, AllOf(parts), order, body.descending, {"selection": {}})
    if body.replaces is not None:
        await core.snapshots.release(holder, parse_row_id(body.replaces))
    snapshot = await core.snapshots.take(holder, listing)
    return json_response(StillList(str(snapshot.id), snapshot.total), 201)


@router.get("/lists/{list_id}", response_model=ListPage)
async def get_list_page(
    call: ForSupervisors[Call],
    list_id: str,
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0,
    limit: Annotated[int, Query(ge=1, le=limits.PAGE_ITEMS)] = 50,
) -> Response:
    """Some of its tasks, with today's values."""
    ids = await call.core.snapshots.slice(await _snapshot(call, list_id), offset, limit)
    return json_response(ListPage([call.view(t) for t in await read_tasks(call.core.tasks, ids)]))


@router.post("/lists/{list_id}/jobs", response_model=BulkJob, status_code=202)
async def start_job(call: ForSupervisors[Call], list_id: str, body: JobRequest) -> Response:
    """Applies one operation to its tasks, in the background."""
    snapshot = await _snapshot(call, list_id)
    given_values(body.operation.changes, call.catalog.solutions[snapshot.solution_id])
    include = None if body.include is None else {parse_row_id(each) or 0 for each in body.include}
    exclude = {parse_row_id(each) or 0 for each in body.exclude}
    chunks = call.core.snapshots.chosen(snapshot, include, exclude)
    job_id = await jobs.start_job(call.core.tasks, call.caller, body.operation, chunks)
    return json_response(await _job(call, job_id), 202)


@router.get("/jobs/{job_id}", response_model=BulkJob)
async def get_job(call: ForSupervisors[Call], job_id: str) -> Response:
    """How far it has come."""
    return json_response(await _job(call, parse_row_id(job_id)))


@router.delete("/jobs/{job_id}", response_model=StoppedJob)
async def stop_job(call: ForSupervisors[Call], job_id: str) -> Response:
    """Stops it, or forgets one that is over. What it has changed stays changed."""
    changed = await jobs.delete_job(call.core.tasks, call.caller, parse_row_id(job_id))
    if changed is None:
        raise NotFound(f"There is no job {quote(job_id)}.")
    return json_response(StoppedJob(changed))


@router.post("/tasks/{task_id}/operations", response_model=TaskView)
async def operate_on_task(call: ForSupervisors[Call], task_id: str, body: Operation) -> Response:
    """Applies to one task what a job applies to many."""
    task = await call.core.actions.change(call.caller, task_id, Right.SUPERVISOR, body.apply)
    return json_response(call.view(task))


async def _snapshot(call: Call, list_id: str) -> Snapshot:
    found = await call.core.snapshots.find(holder_of(call, call.caller), parse_row_id(list_id))
    if found is None:
        raise NotFound("There is no such list, or no longer.")
    return found


async def _job(call: Call, job_id: int | None) -> BulkJob:
    job = await jobs.read_progress(call.core.tasks, call.caller, job_id)
    failures: list[JobFailure] = []
    if job.processed == job.total:
        async for results in jobs.read_results(call.core.tasks, job):
            failures += [JobFailure(str(task_id), cause) for task_id, cause in results if cause]
            if len(failures) >= _FAILURES_SHOWN:
                break
    return BulkJob(str(job.job_id), job.processed, job.total, failures[:_FAILURES_SHOWN])
