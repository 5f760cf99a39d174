"""What is failing."""

from fastapi import Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisorsAndMonitors
from cordboard.api.native.route import Call, MonitoringRoute, NativeRouter
from cordboard.base.health import HealthView

router = NativeRouter("operations", route_class=MonitoringRoute)


@router.get("/health", response_model=HealthView)
async def get_health(call: ForSupervisorsAndMonitors[Call]) -> Response:
    """This node's loops, the database, and your tenants' mailboxes, outgoing mail and webhooks."""
    tenant_ids = None if call.caller.is_admin else call.caller.tenant_ids
    return json_response(await call.core.tasks.health.view(tenant_ids))
