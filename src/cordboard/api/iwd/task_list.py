"""The task list: its pages, its ids, its export and what its tasks have in common."""

import re
from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import urlencode

from starlette.responses import RedirectResponse, Response, StreamingResponse

from cordboard.api.iwd.call import BASE, Call, Routes
from cordboard.api.iwd.listing import Choice, ListRequest, required_snapshot
from cordboard.api.kit.bodies import read_json
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.base.errors import Invalid, NotFound
from cordboard.base.languages import Translate
from cordboard.base.values import parse_row_id
from cordboard.identity import audit
from cordboard.tasks.search.selection import read_tasks
from cordboard.tasks.search.snapshots import Listing, Snapshot
from cordboard.tasks.search.summaries import data_keys, fields_in_common
from cordboard.tasks.search.vocabulary.attributes import ATTRIBUTES, BY_QUALIFIED_NAME, Attribute
from cordboard.tasks.search.vocabulary.cells import (
    XML_END,
    XML_START,
    as_xml,
    choices,
    definition,
    own_data_attributes,
)

routes = Routes()

_EXPORT_BATCH = 200
_MOST_COMMON_DATA_KEYS = 200


@routes.on("POST", "/gtl/tasks/common_data/{solution}")
async def common_data(call: ForSupervisors[Call]) -> Any:
    choice = Choice(call, await call.json_object())
    solution, snapshot = choice.request.solution, await choice.request.remembered_snapshot()
    first_ids: list[int] = await anext(choice.chunks(snapshot), [])
    editable = [each for each in ATTRIBUTES if each.settable]
    values: dict[str, Any] = {"core": {}, "ext": {}, "data": {}}
    for first in await read_tasks(call.core.tasks, first_ids[:1]):
        editable += own_data_attributes(first)[:_MOST_COMMON_DATA_KEYS]
        fields = [each.field for each in editable if each.field]
        same = await fields_in_common(
            call.core.tasks, solution, first.id, choice.chunks(snapshot), fields
        )
        presenter = call.presenter(await call.zone(solution))
        values = presenter.task(first, [each for each in editable if each.field in same])
    translate = await call.translator()
    definitions = [
        definition(each, translate) | choices(each, call.catalog, [solution], translate)
        for each in editable
    ]
    return {"attribute_definitions": definitions, "attribute_values": values}


@routes.on("GET", "/gtl/tasks/{solution}/{page}")
@routes.on("POST", "/gtl/tasks/{solution}/{page}/search")
async def page_or_export(call: ForSupervisors[Call]) -> Any:
    if call.headers.get("accept", "").lstrip().lower().startswith(("application/xml", "text/xml")):
        return await _export(call)
    body = await read_json(call) if call.method == "POST" else None
    if isinstance(body, dict) and (not body or "qlExpression" in body):
        body = body.get("qlExpression")
    return await _page(call, ListRequest(call, body))


@routes.on("GET", "/gtl/task_ids/{solution}")
async def task_ids(call: ForSupervisors[Call]) -> Any:
    snapshot = await required_snapshot(call, call.solution())
    ids = await call.core.snapshots.slice(snapshot, 0, call.core.settings.iwd_task_ids)
    return [str(each) for each in ids]


async def _page(call: Call, request: ListRequest) -> Any:
    if not re.fullmatch("-?[0-9]{1,100}", call.path_params["page"]):
        raise Invalid("The page must be a number.").about(
            "INVALID_PAGE", page=call.path_params["page"]
        )
    page, size = int(call.path_params["page"]), call.core.settings.iwd_page_size
    if page < 1:
        raise NotFound("Pages are numbered from 1.").about("PAGE_NOT_FOUND", page=page)
    zone = await call.zone(request.solution)
    listing, columns = await request.read(zone)
    snapshot = await _snapshot_for(call, listing)
    last_page = max(1, -(-snapshot.total // size))
    if page > last_page:
        return _redirect(call, last_page, snapshot)
    ids = await call.core.snapshots.slice(snapshot, (page - 1) * size, size)
    presenter, shown = (
        call.presenter(zone),
        [BY_QUALIFIED_NAME["core.id"], *columns],
    )
    has_data = any(each.category == "data" for each in columns)
    whole_numbers = await data_keys(call.core.tasks, [request.solution]) if has_data else {}
    translate = await call.translator()
    return {
        "page": page,
        "tasks_per_page": size,
        "total_tasks": snapshot.total,
        "snapshot_id": str(snapshot.id),
        "columns": [_column(each, request, whole_numbers, translate) for each in columns],
        "tasks": [presenter.task(task, shown) for task in await read_tasks(call.core.tasks, ids)],
    }


async def _snapshot_for(call: Call, listing: Listing) -> Snapshot:
    snapshots = call.core.snapshots
    reuse, release = (call.query_params.get(name) for name in ("snapshot_id", "release_snapshot"))
    if reuse and release:
        raise Invalid("Give snapshot_id or release_snapshot, not both.").about(
            "PARAMETERS_EXCLUSIVE", first="snapshot_id", second="release_snapshot"
        )
    if release:
        await snapshots.release(call.holder, parse_row_id(release))
    snapshot = await snapshots.find(call.holder, parse_row_id(reuse)) if reuse else None
    if snapshot is None:
        return await snapshots.take(call.holder, listing)
    if (snapshot.solution_id, snapshot.request) != (listing.solution.id, listing.request):
        raise Invalid("That snapshot was taken with other query parameters.").about(
            "SNAPSHOT_OF_OTHER_QUERY", snapshot_id=reuse
        )
    return snapshot


def _redirect(call: Call, page: int, snapshot: Snapshot) -> Response:
    is_search = call.method == "POST"
    pairs = call.query_params.multi_items()
    kept = [pair for pair in pairs if pair[0] not in ("snapshot_id", "release_snapshot")]
    path = f"{BASE}/gtl/tasks/{call.solution().dbid}/{page}{'/search' if is_search else ''}"
    query = urlencode([*kept, ("snapshot_id", snapshot.id)])
    return RedirectResponse(f"{path}?{query}", 307 if is_search else 302)


def _column(
    attribute: Attribute, request: ListRequest, whole_numbers: dict[str, bool], translate: Translate
) -> Any:
    column = definition(attribute, translate) | {"sortable": attribute.field is not None}
    if attribute.type == "list":
        column["type"] = "string"
    if attribute.category == "data" and whole_numbers.get(attribute.name):
        column["type"] = "int"
    if attribute.qualified == request.order_by.qualified:
        column["sorted"] = request.direction
    return column


async def _export(call: Call) -> Response:
    choice = Choice(call, await call.json_object())
    await audit.begin_export(
        call.core.database, call.caller, "tasks.xml", [choice.request.solution]
    )
    snapshot = await choice.request.remembered_snapshot()
    presenter = call.presenter(await call.zone(choice.request.solution))
    await call.core.snapshots.wait_until_whole(snapshot)

    async def pieces() -> AsyncIterator[bytes]:
        yield XML_START
        async for ids in choice.chunks(snapshot):
            for start in range(0, len(ids), _EXPORT_BATCH):
                tasks = await read_tasks(call.core.tasks, ids[start : start + _EXPORT_BATCH])
                yield b"".join(as_xml(task, presenter) for task in tasks)
        yield XML_END

    headers = {"Content-Disposition": 'attachment; filename="tasks.xml"'}
    return StreamingResponse(pieces(), 200, headers, "application/xml")
