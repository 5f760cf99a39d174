"""Reports, and replays of the server's history."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from cordboard.api.downloads import chunks_of, spool
from cordboard.api.native.route import NativeRequest, native_router, respond
from cordboard.api.patience import while_wanted
from cordboard.insight.history_trace import write_trace
from cordboard.insight.reports.report import Part, Question, Report, Scope, make_report
from cordboard.insight.what_if import Proposal

router = native_router("insight")

_CSV, _JSON_LINES = "text/csv; charset=utf-8", "application/jsonl"


@router.get("/reports", response_model=Report)
async def report(call: NativeRequest, query: Annotated[Question, Query()]) -> Response:
    """A solution's backlog now, and its service in a period. Each `filter` is for `/tasks`."""
    return respond(await make_report(call.core.tasks, call.caller, query))


@router.get(
    "/reports/{part}.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}}
)
async def report_part(
    call: NativeRequest, part: Part, query: Annotated[Question, Query()]
) -> Response:
    made = await make_report(call.core.tasks, call.caller, query)
    headers = {"Content-Disposition": f'attachment; filename="{part}.csv"'}
    return Response(made.as_csv(part), headers=headers, media_type=_CSV)


@router.get("/trace", response_class=Response, responses={200: {"content": {_JSON_LINES: {}}}})
async def trace(call: NativeRequest, query: Annotated[Scope, Query()]) -> Response:
    """A period's arrivals, for `cordboard simulate`."""
    solution, period = query.resolve(call.catalog, call.caller, call.now)
    with spool() as file:
        await write_trace(call.core.database, solution, period, file)
    return StreamingResponse(chunks_of(file), media_type=_JSON_LINES)


@router.post("/simulations")
async def simulate(call: NativeRequest, body: Proposal) -> Response:
    """Replays a period under the present configuration and a changed one. Nothing is stored."""
    return respond(await while_wanted(call, call.core.what_if.run(call.caller, body)))
