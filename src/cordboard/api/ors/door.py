"""/scxml/session"""

import json
import re
from collections.abc import Awaitable, Callable
from typing import Any
from urllib.parse import parse_qsl

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cordboard.api.bodies import read_body
from cordboard.api.callers import authenticate_or_trust, challenge, is_from_us
from cordboard.api.core import core_of
from cordboard.api.statuses import status_of
from cordboard.base.errors import CordboardError, Forbidden, Invalid, Missing, quote
from cordboard.base.values import check_json, parse_json
from cordboard.directory.access import User
from cordboard.orchestration.sessions import NoAnswer
from cordboard.orchestration.worker.attributes import seconds_of

_BODY_BYTES = 1024 * 1024
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
# A chart shares its origin with the console, so it may not set what acts on a browser or a proxy.
_OUR_HEADERS = (
    "content-",
    "transfer-",
    "connection",
    "set-cookie",
    "access-control-",
    "x-content-",
)

_Handler = Callable[[Request, User], Awaitable[Response]]


def install(app: FastAPI) -> None:
    for path, methods, handler in (
        ("{id}/event/{name}", ["POST"], _event),
        ("{id}/request/{name}", ["POST", "GET"], _request),
        ("start", ["POST"], _start),
        ("{id}/query", ["GET"], _query),
        ("{id}/terminate", ["POST"], _terminate),
    ):
        app.router.routes.append(_route(f"/scxml/session/{path}", methods, handler))


async def _start(request: Request, user: User) -> Response:
    user.require("supervisor")
    core, (data, _) = core_of(request), await _parameters(request)
    src, ideal = data.pop("src", None), str(data.pop("idealtime", "") or "")
    if not (src and isinstance(src, str)):
        raise Missing("The parameter src is required, once and as text.")
    if not re.fullmatch(r"[0-9]{0,13}", ideal):
        raise Invalid(f"idealtime must be milliseconds since 1970, got {quote(ideal)}.")
    before, after = (
        seconds_of(str(data.pop(name, 0) or 0)) for name in ("prewindow", "postwindow")
    )
    if before is None or after is None:
        raise Invalid("prewindow and postwindow must be seconds, or durations such as PT5M.")
    named = request.headers.get("contactcenterid")
    tenant = core.directory.catalog.tenant_for(user, named, "the header ContactCenterId")
    session_id = await core.sessions.start(user, tenant, src, data, int(ideal or 0), after)
    return _json({"id": session_id}, headers={"ORS-Session-ID": session_id})


async def _event(request: Request, user: User) -> Response:
    await core_of(request).sessions.send(user, *_addressed(request), await _event_data(request))
    return Response()


async def _request(request: Request, user: User) -> Response:
    if request.method != "POST" and not is_from_us(request):
        raise Forbidden("A page of another site may not send a session a request.")
    reply = await core_of(request).sessions.request(
        user, *_addressed(request), await _event_data(request)
    )
    given = reply["headers"] | ({"Reason-Phrase": reply["code"]} if reply["code"] else {})
    headers = {
        name: ascii(value)[1:-1].strip()
        if not (value.isascii() and value.isprintable())
        else value.strip()
        for name, value in given.items()
        if _HEADER_NAME.fullmatch(name) and not name.lower().startswith(_OUR_HEADERS)
    }
    status = 200 if reply["is_positive"] else 500
    if reply["body"] is None and reply["code"] and request.method == "GET":
        headers["Content-Security-Policy"] = "sandbox"
        return Response(reply["code"].encode(errors="replace"), status, headers, "text/html")
    bare = {"resultcode": reply["code"]} if reply["code"] else {}
    return _json(bare if reply["body"] is None else reply["body"], status, headers)


async def _query(request: Request, user: User) -> Response:
    sessions = core_of(request).sessions
    session = await sessions.read(user, request.path_params["id"])
    shown = {
        "id": session.id,
        "url": session.src,
        "status": session.status,
        "outcome": session.outcome,
    }
    return _json(
        shown | {"states": session.states, "data": await sessions.inspect(session, "data")}
    )


async def _terminate(request: Request, user: User) -> Response:
    await core_of(request).sessions.terminate(user, request.path_params["id"])
    return Response()


def _addressed(request: Request) -> tuple[str, str]:
    return request.path_params["id"], request.path_params["name"]


async def _event_data(request: Request) -> dict[str, Any]:
    data, whole = await _parameters(request)
    kind = request.headers.get("content-type", "").partition(";")[0].strip()
    return {"param": whole, "paramtype": kind} | data


async def _parameters(request: Request) -> tuple[dict[str, Any], Any]:
    """The flat parameters, and the body as a whole."""
    body, kind = await read_body(request, _BODY_BYTES), request.headers.get("content-type", "")
    whole: Any = body.decode(errors="replace")
    if body.strip() and "json" in kind:
        whole = parse_json(body)
    elif body and ("urlencoded" in kind or not kind):
        whole = _gathered(parse_qsl(whole, keep_blank_values=True))
    data = _gathered(request.query_params.multi_items()) | (
        whole if isinstance(whole, dict) else {}
    )
    try:
        check_json([data, whole])
    except ValueError as error:
        raise Invalid(f"In the request, {error}.") from None
    return data, whole


def _gathered(pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """A repeated name gives an array, as it does for <param>."""
    values: dict[str, list[str]] = {}
    for name, value in pairs:
        values.setdefault(name, []).append(value)
    return {name: each[0] if len(each) == 1 else each for name, each in values.items()}


def _route(path: str, methods: list[str], handler: _Handler) -> Route:
    async def endpoint(request: Request) -> Response:
        request.scope["route"] = route  # for the metrics
        try:
            return await handler(request, await authenticate_or_trust(request))
        except CordboardError as error:
            status = 504 if isinstance(error, NoAnswer) else status_of(error)
            body = {"error": type(error).__name__, "description": str(error)}
            return _json(body, 400 if status == 422 else status, challenge(request, error))

    route = Route(path, endpoint, methods=methods, name=handler.__name__)
    return route


def _json(value: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """Not orjson, which refuses some of JavaScript's strings."""
    return Response(json.dumps(value, separators=(",", ":")), status, headers, "application/json")
