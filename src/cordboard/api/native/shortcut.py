"""Takes the busiest calls straight to their routes. FastAPI's layers cost a sixth of their time."""

from collections.abc import Iterable

from fastapi import FastAPI, Request
from starlette.middleware.errors import ServerErrorMiddleware
from starlette.types import Receive, Scope, Send

from cordboard.api.native.route import NativeRoute


class Shortcut:
    def __init__(self, app: FastAPI, busiest: Iterable[NativeRoute]) -> None:
        """`busiest` must be the application's first routes, so that both would choose the same."""
        self.app, self.routes = app, app.routes
        self._busiest = [each for each in busiest if each.methods == {"POST"}]
        self._serve = ServerErrorMiddleware(_serve, app.exception_handlers[Exception])

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST" and not scope["query_string"]:
            for route in self._busiest:
                if (found := route.path_regex.match(scope["path"])) and route.is_plain:
                    scope.update(app=self.app, route=route, path_params=found.groupdict())
                    return await self._serve(scope, receive, send)
        return await self.app(scope, receive, send)


async def _serve(scope: Scope, receive: Receive, send: Send) -> None:
    response = await scope["route"].serve(Request(scope, receive))
    await response(scope, receive, send)
