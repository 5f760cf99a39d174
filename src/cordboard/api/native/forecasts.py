"""Expected waits, tasks at risk, and alerts."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForStaff, ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.values import Name
from cordboard.insight.forecast.alerts import Alert, read_alerts
from cordboard.insight.forecast.risk_watch import Risks, read_risks
from cordboard.insight.forecast.telling import ExpectedWait, ForecastAccuracy

router = NativeRouter("forecasts")


@dataclass(frozen=True, slots=True)
class ExpectedWaits:
    items: list[ExpectedWait]


@dataclass(frozen=True, slots=True)
class AlertList:
    items: list[Alert]


@router.get("/waits", response_model=ExpectedWaits)
async def list_waits(
    call: ForStaff[Call], solution: Name | None = None, tenant: Name | None = None
) -> Response:
    """The wait of one who arrives now, in each process. With no solution, in all of them."""
    if solution is not None:
        found = [call.catalog.find_open_solution(call.caller, solution, tenant)]
    else:
        only = tenant and call.catalog.find_tenant(call.caller, tenant).id
        visible = call.catalog.visible_solutions(call.caller)
        found = [each for each in visible if not each.retired and only in (None, each.tenant_id)]
    return json_response(ExpectedWaits(await call.core.waits.of_solutions(found)))


@router.get("/waits/accuracy", response_model=ForecastAccuracy)
async def get_accuracy(
    call: ForSupervisors[Call], solution: Name, tenant: Name | None = None
) -> Response:
    """How the forecasts of the last two weeks compare with the waits that followed."""
    found = call.catalog.find_open_solution(call.caller, solution, tenant)
    return json_response(call.core.waits.accuracy(found))


@router.get("/risks", response_model=Risks)
async def get_risks(
    call: ForSupervisors[Call], solution: Name, tenant: Name | None = None
) -> Response:
    """The tasks that will be late within four hours, and a change that saves them."""
    found = call.catalog.find_open_solution(call.caller, solution, tenant)
    return json_response(await read_risks(call.core.tasks, found))


@router.get("/alerts", response_model=AlertList)
async def list_alerts(
    call: ForSupervisors[Call], limit: Annotated[int, Query(ge=1, le=500)] = 100
) -> Response:
    """Those that last, and then the newest that are over."""
    return json_response(AlertList(await read_alerts(call.core.tasks, call.caller, limit)))
