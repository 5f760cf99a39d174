"""What every route of this door shares: the caller, the XSRF check, cookies and error shapes."""

import hmac
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from datetime import timedelta
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import orjson
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from cordboard.api.bodies import read_body
from cordboard.api.callers import authenticate, challenge, holder_of
from cordboard.api.core import DoorRequest, core_of
from cordboard.api.statuses import status_of
from cordboard.base import errors
from cordboard.base.values import check_json, check_text, parse_json, parse_row_id
from cordboard.directory.access import User
from cordboard.directory.catalog import Tenant
from cordboard.directory.preferences import read_profile
from cordboard.policy.structure import Solution
from cordboard.work.snapshots import Holder

APPLICATION = "/iwd_manager"
BASE = f"{APPLICATION}/api"
XSRF_COOKIE = "XSRF-TOKEN"

_MESSAGE_IDS = {
    400: "MSG_BAD_REQUEST",
    401: "MSG_NOT_LOGGED_IN",
    403: "MSG_ACCESS_DENIED",
    404: "MSG_NOT_FOUND",
    405: "MSG_METHOD_NOT_ALLOWED",
    409: "MSG_OPERATION_NOT_ALLOWED",
    413: "MSG_TOO_LARGE",
    429: "MSG_TOO_MANY_ATTEMPTS",
    503: "MSG_SERVICE_UNAVAILABLE",
}

# The root of every tree of tenants, unless a real one takes its place.
ENVIRONMENT = Tenant(0, "Environment", None, 1, False, timedelta(), [], [], [])

_Entity = TypeVar("_Entity", Tenant, Solution)


class Call(DoorRequest):
    caller: User  # unset on a public route

    @property
    def holder(self) -> Holder:
        return holder_of(self, self.caller)

    def tenant(self, dbid: object = None) -> Tenant:
        """The one in the path, unless another is named."""
        self.caller.require("supervisor")
        wanted = str(self.path_params["tenant"] if dbid is None else dbid)
        visible = (self.catalog.tenants[each] for each in self.caller.tenant_ids)
        candidates = [each for each in visible if not each.retired]
        if self.method == "GET" or dbid is not None:  # It can be read and visited, not filled.
            candidates.append(ENVIRONMENT)
        return _with_dbid("tenant", wanted, candidates)

    def solution(self, dbid: object = None) -> Solution:
        self.caller.require("supervisor")
        wanted = str(self.path_params["solution"] if dbid is None else dbid)
        visible = sorted(self.catalog.visible_solutions(self.caller), key=lambda each: each.retired)
        return _with_dbid("solution", wanted, visible)

    async def zone(self, solution: Solution | None = None) -> ZoneInfo:
        """The user's, then the solution's, then UTC."""
        preferences = (await read_profile(self.core.database, self.caller)).preferences
        return preferences.zone_or(solution.zone if solution else ZoneInfo("UTC"))

    async def json_body(self) -> Any:
        """None for an empty body."""
        content = await read_body(self)
        body = parse_json(content) if content.strip() else None
        try:
            check_json(body)
        except ValueError as error:
            raise errors.Invalid(f"In the body, {error}.") from None
        return body

    async def json_object(self) -> dict[str, Any]:
        body = await self.json_body()
        if not isinstance(body, dict | None):
            raise errors.Invalid("The body must be a JSON object.")
        return body or {}

    def check_xsrf(self) -> None:
        """A browser never adds an Authorization header for a script, so one needs no token."""
        if "authorization" in self.headers:
            return
        expected = self.cookies.get(XSRF_COOKIE, "")
        given = self.headers.get("x-xsrf-token") or self.query_params.get("_csrf", "")
        if not (expected and hmac.compare_digest(expected.encode(), given.encode())):
            raise errors.Forbidden(
                f"Send the {XSRF_COOKIE} cookie's value in the X-XSRF-TOKEN header, or as _csrf "
                "in the query."
            )


def _with_dbid(kind: str, wanted: str, candidates: Iterable[_Entity]) -> _Entity:
    dbid = parse_row_id(wanted)
    for each in candidates:
        if each.dbid == dbid:
            return each
    raise errors.NotFound(f"There is no {kind} with the dbid {errors.quote(wanted)}.")


Handler = Callable[[Call], Awaitable[Any]]


class Routes(list[Route]):
    """A handler returns a Response, None for 204, or what is to be sent as JSON."""

    def on(self, methods: str, *paths: str, public: bool = False) -> Callable[[Handler], Handler]:
        """A path counts from BASE, unless it begins with /iwd_."""

        def register(handler: Handler) -> Handler:
            for path in paths:
                whole = path if path.startswith("/iwd_") else BASE + path
                self.append(_route(whole, methods.split(), handler, public))
            return handler

        return register


def _route(path: str, methods: list[str], handler: Handler, public: bool) -> Route:
    async def endpoint(request: Request) -> Response:
        request.scope["route"] = route  # for the metrics
        return await _serve(Call(request.scope, request.receive), handler, public)

    route = Route(path, endpoint, methods=methods, name=handler.__name__)
    return route


async def _serve(call: Call, handler: Handler, public: bool) -> Response:
    try:
        if call.method not in ("GET", "HEAD"):
            call.check_xsrf()
        if not public:
            call.caller = await authenticate(call)
            _check_url(call)
        result = await handler(call)
        response = result if isinstance(result, Response) else respond(result)
    except errors.CordboardError as error:
        status = 400 if status_of(error) == 422 else status_of(error)
        response = refuse(status, str(error), challenge(call, error))
    set_cookies(call, response)
    return response


def _check_url(call: Call) -> None:
    try:
        check_text("".join([call.scope["path"], *map("".join, call.query_params.multi_items())]))
    except ValueError as error:
        raise errors.Invalid(f"In the URL, {error}.") from None


def set_cookies(request: Request, response: Response) -> None:
    core, secure = core_of(request), request.url.scheme == "https"
    if not request.cookies.get(XSRF_COOKIE):
        response.set_cookie(XSRF_COOKIE, secrets.token_hex(16), samesite="lax", secure=secure)
    lifetime = f"{core.clock().timestamp() * 1000:.0f}_{core.settings.session_idle_s * 1000:.0f}"
    response.set_cookie("SESSIONLIFETIME", lifetime, samesite="lax", secure=secure)
    response.headers.setdefault("Cache-Control", "no-store")


def respond(value: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    if value is None:
        return Response(status_code=204)
    return Response(orjson.dumps(value), status, headers, "application/json")


def stream_array(parts: AsyncIterator[list[Any]]) -> Response:
    async def pieces() -> AsyncIterator[bytes]:
        separator = b""
        yield b"["
        async for items in parts:
            if items:
                yield separator + orjson.dumps(items)[1:-1]
                separator = b","
        yield b"]"

    return StreamingResponse(pieces(), media_type="application/json")


def message(status: int, text: str) -> dict[str, Any]:
    printable = errors.printable(text)
    return {
        "severity": "ERROR",
        "message_id": _MESSAGE_IDS[status],
        "args": {},
        "message": printable,
    }


def refuse(status: int, text: str, headers: dict[str, str] | None = None) -> Response:
    return respond([message(status, text)], status, headers)
