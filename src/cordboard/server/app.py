"""The ASGI application: every door on one port."""

from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.types import ASGIApp

from cordboard.api.context import door as context
from cordboard.api.gms import door as gms
from cordboard.api.gws import door as gws
from cordboard.api.iwd import door as iwd
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForMonitors
from cordboard.api.native import door as native
from cordboard.api.native.route import Call, MonitoringRoute, NativeRouter
from cordboard.api.ors import door as ors
from cordboard.api.scim import door as scim
from cordboard.server.base_path import UnderBasePath
from cordboard.server.metrics import Metrics, Observed
from cordboard.server.node import Node
from cordboard.web import console


def create_app(node: Node, worker: int | None = None) -> ASGIApp:
    app = FastAPI(
        openapi_url=None,  # The native door serves it, behind a login.
        redirect_slashes=not node.core.settings.base_path,  # It would drop the prefix.
        telemetry={"tracing": False, "metrics": False, "logs": False, "operation_spans": False},
    )
    app.state.core = node.core
    metrics = Metrics(node, worker)
    native.install(app)
    ors.install(app)
    gms.install(app, node.core)
    gws.install(app, node.core)
    iwd.install(app)
    scim.install(app)
    context.install(app)
    _install_probes(app, node, metrics)
    console.install(app)
    gms.install_last(app)
    settings = node.core.settings
    observed: ASGIApp = Observed(native.with_shortcut(app), metrics, settings.access_log)
    if settings.traces:
        from cordboard.server.traces import Traced

        observed = Traced(observed)
    return UnderBasePath(observed, settings.base_path) if settings.base_path else observed


def _install_probes(app: FastAPI, node: Node, metrics: Metrics) -> None:
    @app.api_route("/healthz", methods=["GET", "HEAD"], include_in_schema=False)
    async def alive() -> Response:
        return json_response({"status": "alive"})

    @app.api_route("/readyz", methods=["GET", "HEAD"], include_in_schema=False)
    async def ready() -> Response:
        await node.core.database.check()
        return json_response({"status": "ready"})

    guarded = NativeRouter("operations", prefix="", route_class=MonitoringRoute)

    @guarded.get("/metrics", include_in_schema=False)
    async def scrape(call: ForMonitors[Call]) -> Response:
        return Response(await metrics.render(), media_type=CONTENT_TYPE_LATEST)

    app.router.routes += guarded.routes
