"""What every route of this door does first: check the caller, then read the body as JSON."""

from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Any

import orjson
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from cordboard.api.bodies import read_body
from cordboard.api.callers import authenticate
from cordboard.api.core import Core, core_of
from cordboard.base.values import parse_json
from cordboard.directory.access import User
from cordboard.directory.catalog import Catalog
from cordboard.policy.task import Task
from cordboard.work.views import TaskView, view_task


class NativeRequest(Request):
    """Carries the caller and the parsed body to FastAPI and the handler."""

    core: Core
    caller: User
    now: datetime
    content: bytes
    parsed: Any

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> Any:
        return self.parsed

    @property
    def catalog(self) -> Catalog:
        return self.core.directory.catalog

    def view(self, task: Task) -> TaskView:
        return view_task(task, self.catalog, self.now)


class NativeRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            caller = await authenticate(request)
            content = await read_body(request)
            # Every body is JSON, whatever `curl -d` calls it.
            scope = request.scope
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
            call = NativeRequest(scope, request.receive)
            call.core, call.caller, call.content = core_of(request), caller, content
            call.parsed = parse_json(content) if content else None
            call.now = call.core.clock()
            return await handle(call)

        return guarded


def native_router(tag: str, prefix: str = "/api/v1") -> APIRouter:
    return APIRouter(prefix=prefix, tags=[tag], route_class=NativeRoute)


def respond(value: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Routes name their response model for OpenAPI alone: validating our own output is waste."""
    body = orjson.dumps(value, option=orjson.OPT_UTC_Z)
    return Response(body, status, headers, "application/json")
