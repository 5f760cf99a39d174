"""What every route of this door shares: the service, its gate, CORS and error shapes."""

from collections.abc import Awaitable, Callable
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cordboard.api import cors
from cordboard.api.callers import challenge
from cordboard.api.core import DoorRequest
from cordboard.api.gms.gate import Gate, admits, service_named
from cordboard.api.gms.refusals import refusal
from cordboard.base.errors import CordboardError
from cordboard.directory.channels import Channel, Channels


class Call(DoorRequest):
    channel: Channel[Any]  # unset where the path names no service

    @property
    def channels(self) -> Channels:
        return self.core.directory.catalog.channels

    @property
    def gate(self) -> Gate:
        gate: Gate = self.app.state.gate
        return gate


Handler = Callable[[Call], Awaitable[dict[str, Any] | Response]]


class Routes(list[Route]):
    def __init__(self, kind: str) -> None:
        self._kind = kind

    def on(self, *paths: str, method: str = "POST") -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            self.extend(self._route(path, method, handler) for path in paths)
            return handler

        return register

    def _route(self, path: str, method: str, handler: Handler) -> Route:
        async def endpoint(request: Request) -> Response:
            request.scope["route"] = route  # for the metrics
            return await _serve(Call(request.scope, request.receive), self._kind, handler)

        route = Route(path, endpoint, methods=[method, "OPTIONS"], name=handler.__name__)
        return route


async def _serve(call: Call, kind: str, handler: Handler) -> Response:
    services = call.channels.of_kind(kind)
    candidates = list(services.by_name.values())
    try:
        if "service" in call.path_params:
            call.channel = service_named(services, call.path_params["service"])
            candidates = [call.channel]
        call.gate.enter(call, *candidates)
        result = Response(status_code=204) if call.method == "OPTIONS" else await handler(call)
        response = result if isinstance(result, Response) else _respond(200, result)
    except Exception as error:
        status, body = refusal(error, call.core.settings.gms_old_errors)
        if kind == "chat" and "statusCode" in body:  # Some clients read no answer without it.
            body["chatId"] = call.path_params.get("chat", "")
        response = _respond(status, body)
        if isinstance(error, CordboardError):
            response.headers.update(challenge(call, error))
    if "origin" in call.headers and admits(call, *candidates):
        cors.allow(call, response, "GET, POST, OPTIONS", "Content-Disposition, Retry-After")
    response.headers["Cache-Control"] = "no-store"
    return response


def _respond(status: int, body: dict[str, Any]) -> Response:
    return Response(orjson.dumps(body), status, media_type="application/json")
