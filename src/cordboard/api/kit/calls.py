"""The one way in which every door serves a request.

A door subclasses `Call` to give its wire shapes, and `Routes` to give its paths.
"""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Iterable
from datetime import datetime
from typing import Any, ClassVar, Generic, TypeVar

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cordboard.api.core import Core, core_of
from cordboard.api.kit.bodies import check_url
from cordboard.api.kit.callers import authenticate, challenge
from cordboard.api.kit.permissions import Permission, permission_of
from cordboard.base.errors import CordboardError
from cordboard.config.catalog import Catalog, Tenant
from cordboard.identity.access import User


class Call(Request):
    """`serve` runs the steps below in their order. A door must give `refuse`."""

    caller: User  # unset on a route for anyone
    checks_url = True  # False for a door whose own checks name the part that is wrong

    @property
    def core(self) -> Core:
        return core_of(self)

    @property
    def catalog(self) -> Catalog:
        return self.core.directory.catalog

    @property
    def now(self) -> datetime:
        return self.core.clock()

    def addressed_tenant(self, *more_headers: str) -> Tenant:
        """The one that a header names, or else the caller's own."""
        named = next(filter(None, map(self.headers.get, ("contactcenterid", *more_headers))), None)
        return self.catalog.tenant_for(self.caller, named, "the header ContactCenterId")

    def screen(self) -> None:
        """Refuses what no login could make right."""

    async def identify(self) -> User:
        return await authenticate(self)

    async def read(self) -> None:
        """For a door that reads each body before its handlers run."""

    async def answer(self, result: Any) -> Response:
        """From what the handler returned: a Response, None for 204, or what is sent as JSON."""
        if result is None:
            return Response(status_code=204)
        return result if isinstance(result, Response) else json_response(result)

    @abstractmethod
    def refuse(self, error: Exception) -> Response:
        """In the door's shape, for a fault of ours too. See `statuses.describe`."""

    def finish(self, response: Response) -> None:
        """Adds what every answer has, such as cookies or CORS headers."""


_Call = TypeVar("_Call", bound=Call)
Handler = Callable[[_Call], Awaitable[Any]]


async def serve(call: _Call, permission: Permission, handler: Handler[_Call]) -> Response:
    try:
        call.screen()
        if permission.check is not None:
            call.caller = await call.identify()
            permission.check(call.caller)
            if call.checks_url:
                check_url(call)
        await call.read()
        response = await call.answer(await handler(call))
    except Exception as error:
        response = call.refuse(error)
        if isinstance(error, CordboardError):
            response.headers.update(challenge(call, error))
    call.finish(response)
    return response


def json_response(
    value: object, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return Response(
        orjson.dumps(value, option=orjson.OPT_UTC_Z), status, headers, "application/json"
    )


async def _preflight(call: Call) -> None:
    """`finish` adds all that a browser asks for."""


_ANYONE = Permission("anyone", None)


class Routes(list[Route], Generic[_Call]):
    call_type: type[_Call]
    takes_preflights: ClassVar[bool] = False  # Each route then answers OPTIONS with 204.

    def __init__(self, **attributes: object) -> None:
        """`attributes` are set on each call, as those of `on` are."""
        self._attributes = attributes

    def whole_paths(self, path: str) -> Iterable[str]:
        return [path]

    def on(
        self, methods: str, *paths: str, **attributes: object
    ) -> Callable[[Handler[_Call]], Handler[_Call]]:
        def register(handler: Handler[_Call]) -> Handler[_Call]:
            listed = methods.split() + (["OPTIONS"] if self.takes_preflights else [])
            given = self._attributes | attributes
            for path in paths:
                self.extend(
                    self._route(each, listed, handler, given) for each in self.whole_paths(path)
                )
            return handler

        return register

    def _route(
        self, path: str, methods: list[str], handler: Handler[_Call], attributes: dict[str, object]
    ) -> Route:
        permission = permission_of(handler)

        async def endpoint(request: Request) -> Response:
            request.scope["route"] = route  # for the metrics
            call = self.call_type(request.scope, request.receive)
            vars(call).update(attributes)
            is_preflight = self.takes_preflights and request.method == "OPTIONS"
            if is_preflight:  # A browser sends no login with one.
                return await serve(call, _ANYONE, _preflight)
            return await serve(call, permission, handler)

        route = Route(path, endpoint, methods=methods, name=handler.__name__)
        return route
