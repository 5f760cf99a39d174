"""Reports, and replays of the server's history."""

from typing import Annotated, Any

from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field, create_model

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.cancellation import while_wanted
from cordboard.api.kit.downloads import chunks_of, spool
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.identity import audit
from cordboard.insight.history_trace import write_trace
from cordboard.insight.reports.breakdown import Breakdown, BreakdownPart, make_breakdown
from cordboard.insight.reports.report import Part, Question, Report, Scope, as_csv, make_report
from cordboard.insight.simulation.figures import MEASURES
from cordboard.insight.simulation.staffing import Hour
from cordboard.insight.simulation.verdict import Verdict
from cordboard.insight.what_if import Proposal

router = NativeRouter("insight")

_Figures = dict[str, float | None]
_FIGURES: dict[str, Any] = {each.key: (float | None, ...) for each in MEASURES}
Figures = create_model("Figures", **_FIGURES)


class ReplayedConfiguration(Figures):
    name: str
    ci95: _Figures
    difference: _Figures
    difference_ci95: _Figures
    processes: dict[str, _Figures]
    strategies_not_replayed: dict[str, str]


class SimulationHtml(BaseModel):
    body: str
    page: str


class Simulation(ReplayedConfiguration):
    """The present configuration's figures, and under `configurations` those of both."""

    seeds: list[int]
    within_s: float
    notices: list[str]
    configurations: list[ReplayedConfiguration]
    html: SimulationHtml
    verdict: Verdict
    staffing: list[Hour] | None


class TraceScope(Scope):
    learn: bool = Field(False, description="Also each task's real wait, and its agent.")


_CSV, _JSON_LINES = "text/csv; charset=utf-8", "application/jsonl"


# The front page asks again and again, and a period's steps repeat nearly all their text.
@router.get("/reports", response_model=Report, gzip=True)
async def get_report(call: ForSupervisors[Call], query: Annotated[Question, Query()]) -> Response:
    """A solution's backlog now, and its service in a period. Each `filter` is for `/tasks`."""
    return json_response(await make_report(call.core.tasks, call.caller, query))


@router.get(
    "/reports/{part}.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}}
)
async def get_report_part(
    call: ForSupervisors[Call], part: Part, query: Annotated[Question, Query()]
) -> Response:
    """One part of a report, for a spreadsheet."""
    return await _csv(call, query, await make_report(call.core.tasks, call.caller, query), part)


@router.get("/breakdown", response_model=Breakdown)
async def get_breakdown(call: ForSupervisors[Call], query: Annotated[Scope, Query()]) -> Response:
    """How a period's arrivals were served, beside the period before."""
    return json_response(await make_breakdown(call.core.tasks, call.caller, query))


@router.get(
    "/breakdown/{part}.csv", response_class=Response, responses={200: {"content": {_CSV: {}}}}
)
async def get_breakdown_part(
    call: ForSupervisors[Call], part: BreakdownPart, query: Annotated[Scope, Query()]
) -> Response:
    """One part of a breakdown, for a spreadsheet."""
    return await _csv(call, query, await make_breakdown(call.core.tasks, call.caller, query), part)


async def _csv(call: Call, scope: Scope, made: object, part: str) -> Response:
    solution, _ = scope.resolve(call.catalog, call.caller, call.now)
    await audit.begin_export(call.core.database, call.caller, f"{part}.csv", [solution])
    headers = {"Content-Disposition": f'attachment; filename="{part}.csv"'}
    return Response(as_csv(made, part), headers=headers, media_type=_CSV)


@router.get("/trace", response_class=Response, responses={200: {"content": {_JSON_LINES: {}}}})
async def get_trace(call: ForSupervisors[Call], query: Annotated[TraceScope, Query()]) -> Response:
    """A period's arrivals, for `cordboard simulate`."""
    solution, period = query.resolve(call.catalog, call.caller, call.now)
    await audit.begin_export(call.core.database, call.caller, "trace", [solution])
    with spool() as file:
        await write_trace(call.core.database, solution, period, file, to_learn=query.learn)
    return StreamingResponse(chunks_of(file), media_type=_JSON_LINES)


@router.post("/simulations", response_model=Simulation)
async def simulate(call: ForSupervisors[Call], body: Proposal) -> Response:
    """Replays a period under the present configuration and a changed one. Nothing is stored."""
    return json_response(await while_wanted(call, call.core.what_if.run(call.caller, body)))
