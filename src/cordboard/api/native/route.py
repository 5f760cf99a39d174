"""This door's wire shapes. FastAPI checks parameters and describes them; the kit does the rest."""

from collections.abc import Awaitable, Callable
from functools import cached_property, partial
from inspect import Parameter, signature
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute, request_response
from pydantic import ValidationError
from starlette.middleware.gzip import GZipMiddleware
from starlette.routing import Route

from cordboard.api.kit import calls
from cordboard.api.kit.bodies import read_body
from cordboard.api.kit.callers import authenticate_even_in_outage
from cordboard.api.kit.permissions import permission_of
from cordboard.api.native.problems import problem_response
from cordboard.base import limits
from cordboard.base.errors import CordboardError
from cordboard.base.models import Input
from cordboard.base.values import parse_json
from cordboard.config.catalog import Tenant
from cordboard.identity.access import User
from cordboard.policy.task import Task
from cordboard.tasks.views import TaskView, view_task

BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE_BODY = {"requestBody": {"content": BYTES}}
STREAMED_BODY = {"requestBody": {"required": True, "content": BYTES}}  # The handler reads it.

_Endpoint = Callable[..., Awaitable[Any]]


class Call(calls.Call):
    """Carries the parsed body to FastAPI and the handler."""

    checks_url = False
    content = b""
    parsed: Any = None
    body_kind: object = None  # FILE_BODY, STREAMED_BODY, or anything else for JSON

    async def read(self) -> None:
        if self.body_kind is FILE_BODY:
            self.content = await read_body(self, limits.FILE_BYTES)
        elif self.body_kind is not STREAMED_BODY:
            self.content = await read_body(self)
            self.parsed = parse_json(self.content) if self.content else None

    def refuse(self, error: Exception) -> Response:
        if not isinstance(error, CordboardError | RequestValidationError):
            raise error  # The application's own handler has this door's shape.
        return problem_response(error)

    async def body(self) -> bytes:
        return self.content

    async def json(self) -> Any:
        return self.parsed

    def tenant(self, named: str | None) -> Tenant:
        return self.catalog.tenant_for(self.caller, named, "`tenant`, or with --tenant")

    def view(self, task: Task) -> TaskView:
        return view_task(task, self.catalog, self.now)


class _MonitoringCall(Call):
    async def identify(self) -> User:
        return await authenticate_even_in_outage(self)


class NativeRoute(Route):
    """A route names its response model for OpenAPI alone: validating our own output is waste."""

    call_type = Call

    def __init__(
        self, method: str, path: str, endpoint: _Endpoint, *, gzip: bool = False, **options: Any
    ) -> None:
        """`options` are those of FastAPI's routes."""
        super().__init__(path, endpoint, name=options.get("name"))
        self.methods = {method}
        self.include_in_schema = options.get("include_in_schema", True)
        self._options = options
        self._permission = permission_of(endpoint)
        self.app = request_response(self.serve)
        if gzip:
            self.app = GZipMiddleware(self.app, compresslevel=1)

    @cached_property
    def in_fastapi(self) -> APIRoute:
        """Made when first needed: making them all takes a fifth of a server's start."""
        return APIRoute(self.path, self.endpoint, methods=self.methods, **self._options)

    @cached_property
    def is_plain(self) -> bool:
        """Whether a request with no query has at most a body to check, which needs no FastAPI."""
        dependant, parameters = self.in_fastapi.dependant, signature(self.endpoint).parameters
        required = {name for name, each in parameters.items() if each.default is each.empty}
        own = {"call", *self.param_convertors, *(["body"] if self._body else [])}
        has_other_body = dependant.body_params and not self._body
        return required <= own and not (dependant.header_params or has_other_body)

    @cached_property
    def _body(self) -> Parameter | None:
        found = signature(self.endpoint).parameters.get("body")
        is_model = (
            found and isinstance(found.annotation, type) and issubclass(found.annotation, Input)
        )
        return found if is_model else None

    @cached_property
    def _through_fastapi(self) -> _Endpoint:
        return self.in_fastapi.get_route_handler()

    async def _handle(self, call: Call) -> Any:
        scope = call.scope
        if self.is_plain and not scope["query_string"]:
            body = {"body": _checked(self._body, call.parsed)} if self._body else {}
            return await self.endpoint(call, **scope["path_params"], **body)
        # Every such body is JSON, whatever `curl -d` calls it.
        if call.content and self.in_fastapi.body_field:
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]
            del call._headers
        return await self._through_fastapi(call)

    async def serve(self, request: Request) -> Response:
        request.scope["route"] = self  # for the metrics
        call = self.call_type(request.scope, request.receive)
        call.body_kind = self._options.get("openapi_extra")
        return await calls.serve(call, self._permission, self._handle)


def _checked(body: Parameter, given: object) -> object:
    """Its mistakes have the shape of FastAPI's."""
    if given is None:
        if body.default is body.empty:
            raise RequestValidationError([{"type": "missing", "loc": ("body",)}])
        return body.default
    try:
        return body.annotation.model_validate(given)
    except ValidationError as error:
        issues = [each | {"loc": ("body", *each["loc"])} for each in error.errors()]
        raise RequestValidationError(issues) from None


class MonitoringRoute(NativeRoute):
    call_type = _MonitoringCall


class NativeRouter:
    def __init__(
        self, tag: str, prefix: str = "/api/v1", route_class: type[NativeRoute] = NativeRoute
    ) -> None:
        self.routes: list[NativeRoute] = []
        self._tag, self._prefix, self._route_class = tag, prefix, route_class
        self.get, self.post = partial(self._on, "GET"), partial(self._on, "POST")
        self.put, self.patch = partial(self._on, "PUT"), partial(self._on, "PATCH")
        self.delete = partial(self._on, "DELETE")

    def _on(self, method: str, path: str, **options: Any) -> Callable[[_Endpoint], _Endpoint]:
        options["tags"] = [self._tag, *options.get("tags", ())]

        def register(endpoint: _Endpoint) -> _Endpoint:
            self.routes.append(self._route_class(method, self._prefix + path, endpoint, **options))
            return endpoint

        return register
