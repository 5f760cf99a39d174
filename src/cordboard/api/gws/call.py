"""What every route of this door shares: the caller, CSRF, CORS and the shapes of answers."""

import hashlib
import hmac
import uuid
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

import orjson
from starlette.requests import HTTPConnection, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from cordboard.api import cors
from cordboard.api.bodies import read_object
from cordboard.api.callers import SESSION_COOKIE, authenticate, begin_session, challenge
from cordboard.api.core import DoorRequest
from cordboard.api.gws.codes import Code, Coded, failure
from cordboard.base import errors
from cordboard.base.errors import Missing
from cordboard.directory.access import User
from cordboard.directory.catalog import Tenant

BASE = "/api/v2"

_TOKEN_HEADER = "X-CSRF-TOKEN"
_UNABLE = {
    "GET": Code.NOT_RETRIEVED,
    "POST": Code.INCOMPLETE,
    "PUT": Code.NOT_UPDATED,
    "DELETE": Code.NOT_DELETED,
}

Json = dict[str, Any]


class Links:
    """Addresses of resources, as this client reaches them."""

    def __init__(self, connection: HTTPConnection) -> None:
        scheme = "https" if connection.scope["scheme"] in ("https", "wss") else "http"
        self._base = f"{scheme}://{connection.headers.get('host', 'localhost')}{BASE}"

    def to(self, collection: str, resource_id: object) -> Json:
        path = f"/{collection}/{resource_id}"
        return {"id": str(resource_id), "uri": self._base + path, "path": path}


class Call(DoorRequest):
    caller: User  # unset on a public route
    body_json: Json
    links: Links
    unable: Code  # for when the database is away

    def tenant(self) -> Tenant:
        named = self.headers.get("contactcenterid")
        return self.catalog.tenant_for(self.caller, named, "the header ContactCenterId")

    def listing(self, name: str, resources: Iterable[Json]) -> Json:
        """Links, unless `fields` or `subresources` asks for the resources themselves."""
        fields, items = self.query_params.get("fields"), list(resources)
        if not (fields or self.query_params.get("subresources")):
            return {
                "uris": [each["uri"] for each in items],
                "paths": [each["path"] for each in items],
            }
        if fields in (None, "*"):
            return {name: items}
        wanted = {"id", "uri", "path", *map(str.strip, (fields or "").split(","))}
        return {name: [{k: v for k, v in each.items() if k in wanted} for each in items]}


def required(body: Json, *names: str) -> Any:
    """The value of the first of these that is given."""
    for name in names:
        if body.get(name) not in (None, ""):
            return body[name]
    raise Missing(f"The parameter {' or '.join(names)} is required.")


def text(body: Json, *names: str) -> str:
    value = required(body, *names)
    if not isinstance(value, str | int) or isinstance(value, bool):
        raise errors.Invalid(f"{' or '.join(names)}: expected text.")
    return str(value)


def id_in(link: str, collection: str) -> str:
    """From a URI, a path or a bare id."""
    return link.rstrip("/").rpartition(f"/{collection}/")[2]


Handler = Callable[[Call], Awaitable[Json | Response | None]]


class Routes(list[Route]):
    """A handler returns what goes beside `statusCode`."""

    def on(
        self, methods: str, *paths: str, unable: Code | None = None, guard: str = "full"
    ) -> Callable[[Handler], Handler]:
        """A `guard` of "login" reads no body and asks for no token, and "none" for no login."""

        def register(handler: Handler) -> Handler:
            for path in paths:
                self.append(_route(BASE + path, methods.split(), handler, unable, guard))
            return handler

        return register


def _route(
    path: str, methods: list[str], handler: Handler, unable: Code | None, guard: str
) -> Route:
    async def endpoint(request: Request) -> Response:
        request.scope["route"] = route  # for the metrics
        call = Call(request.scope, request.receive)
        call.links, call.unable = Links(call), unable or _UNABLE.get(call.method, Code.INTERNAL)
        try:
            response = await _serve(call, handler, guard)
        except Exception as error:
            status, body = failure(error, call.unable)
            response = _respond(
                body,
                status,
                challenge(call, error) if isinstance(error, errors.CordboardError) else {},
            )
        if call.headers.get("origin") in call.core.settings.gws_origins:
            cors.allow(
                call, response, "GET, POST, PUT, DELETE, OPTIONS", f"X-CSRF-HEADER, {_TOKEN_HEADER}"
            )
        response.headers["Cache-Control"] = "no-store"
        return response

    route = Route(path, endpoint, methods=methods, name=handler.__name__)
    return route


async def _serve(call: Call, handler: Handler, guard: str) -> Response:
    settings = call.core.settings
    if guard != "none":
        call.caller = await authenticate(call, settings.gws_origins)
    is_bearer = call.headers.get("authorization", "").lower().startswith("bearer")
    is_read = call.method in ("GET", "HEAD")
    if guard == "full":
        if settings.gws_csrf and not (is_read or is_bearer or await _has_token(call)):
            return PlainTextResponse("Missing or invalid Csrf token", 403)
        call.body_json = await read_object(call)
        changes_it = call.body_json.get("operationName") == "ChangePassword"
        if call.caller.spec.get("must_change_password") and not changes_it:
            raise Coded(Code.CHANGE_PASSWORD, "Change your password first.")
    result = await handler(call)
    response = (
        result if isinstance(result, Response) else _respond({"statusCode": 0} | (result or {}))
    )
    is_login = settings.gws_csrf or call.scope["path"].rstrip("/") == f"{BASE}/me"
    if guard == "full" and is_read and is_login and not is_bearer:
        secret = await _session_of(call) or await begin_session(call, response, call.caller)
        if settings.gws_csrf:
            response.headers.update(
                {"X-CSRF-HEADER": _TOKEN_HEADER, _TOKEN_HEADER: _token_for(secret)}
            )
    return response


async def _session_of(call: Call) -> str | None:
    """The cookie, if it is a login of the caller's."""
    secret = call.cookies.get(SESSION_COOKIE)
    try:
        return (
            secret
            if secret and (await call.core.logins.by_token(secret)).id == call.caller.id
            else None
        )
    except errors.Unauthenticated:
        return None


async def _has_token(call: Call) -> bool:
    secret, given = await _session_of(call), call.headers.get(_TOKEN_HEADER, "")
    return secret is not None and hmac.compare_digest(_token_for(secret).encode(), given.encode())


def _token_for(secret: str) -> str:
    return str(uuid.UUID(bytes=hmac.digest(secret.encode(), b"csrf", hashlib.sha256)[:16]))


def _respond(body: Json, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body), status, headers, "application/json")
