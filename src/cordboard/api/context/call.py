"""What every route of this door shares: the caller, the tenant, bodies and error shapes."""

from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from cordboard.api.bodies import read_object
from cordboard.api.callers import authenticate_or_trust, challenge
from cordboard.api.core import DoorRequest
from cordboard.api.statuses import status_of
from cordboard.base.errors import CordboardError, Invalid, printable, quote
from cordboard.base.models import Input, validate
from cordboard.directory.access import User
from cordboard.directory.catalog import Tenant
from cordboard.journeys.metadata import Metadata
from cordboard.work.customers import Customers, customers_of

PREFIX = "/genesys/1/cs"

Json = dict[str, Any]
_Model = TypeVar("_Model", bound=Input)


class Call(DoorRequest):
    caller: User
    content: Any

    @property
    def tenant(self) -> Tenant:
        named = self.headers.get("contactcenterid") or self.headers.get("x-genesys-tenantid")
        return self.core.directory.catalog.tenant_for(
            self.caller, named, "the header ContactCenterId"
        )

    @property
    def customers(self) -> Customers:
        return customers_of(self.core.tasks, self.caller, self.tenant)

    @property
    def metadata(self) -> Metadata:
        return Metadata(self.core.database, self.caller, self.tenant)

    @property
    def fields(self) -> Json:
        if not isinstance(self.content, dict):
            raise Invalid("The body must be a JSON object.")
        return self.content

    def names(self, parameter: str) -> list[str]:
        values = ",".join(self.query_params.getlist(parameter)).split(",")
        return [each.strip() for each in values if each.strip()]

    def flag(self, parameter: str) -> bool:
        value = self.query_params.get(parameter, "").lower()
        if value not in ("true", "yes", "false", "no", ""):
            raise Invalid(f"{parameter} must be true or false, got {quote(value)}.")
        return value in ("true", "yes")

    def created(self, path: str, body: Json) -> Response:
        prefix = PREFIX if self.scope["path"].startswith(PREFIX) else ""
        location = f"{str(self.base_url).rstrip('/')}{prefix}{path}"
        return Response(orjson.dumps(body), 201, {"Location": location}, "application/json")


def split(model: type[_Model], body: Json) -> tuple[_Model, Json]:
    """Every key that is no field of the model is an extension."""
    own = {name: value for name, value in body.items() if name in model.model_fields}
    return validate(model, own), {name: value for name, value in body.items() if name not in own}


def chosen(extensions: Json, names: list[str]) -> Json:
    wanted = {name.lower() for name in names}
    return {name: v for name, v in extensions.items() if "*" in wanted or name.lower() in wanted}


Handler = Callable[[Call], Awaitable[Any]]


class Routes(list[Route]):
    """A handler returns a Response, None for 204, or what is to be sent as JSON."""

    def on(self, methods: str, *paths: str) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            for path in paths:
                self.extend(_route(each + path, methods.split(), handler) for each in (PREFIX, ""))
            return handler

        return register


def _route(path: str, methods: list[str], handler: Handler) -> Route:
    async def endpoint(request: Request) -> Response:
        request.scope["route"] = route  # for the metrics
        call = Call(request.scope, request.receive)
        try:
            call.caller = await authenticate_or_trust(call)
            call.caller.require("supervisor")
            call.content = await read_object(call, or_any=True)
            result = await handler(call)
        except CordboardError as error:
            return _refuse(call, error)
        if result is None or isinstance(result, Response):
            return result or Response(status_code=204)
        return Response(orjson.dumps(result), media_type="application/json")

    route = Route(path, endpoint, methods=methods, name=handler.__name__)
    return route


def _refuse(call: Call, error: CordboardError) -> Response:
    """With the fields of both of the vendor's servers."""
    status = 400 if status_of(error) == 422 else status_of(error)
    cause, title = printable(error), type(error).__name__
    body = {
        "message": cause,
        "exception": title,
        "title": title,
        "description": cause,
        "code": status,
    }
    body |= {"http_method": call.method, "uri": call.scope["raw_path"].decode("latin-1")}
    return Response(orjson.dumps(body), status, challenge(call, error), "application/json")
