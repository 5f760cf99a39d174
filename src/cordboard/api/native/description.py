"""The OpenAPI description. What each field means is in `fields.yaml`."""

import json
import re
from collections.abc import Iterator
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from ruamel.yaml import YAML

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForUsers, permission_of
from cordboard.api.native.problems import MEDIA_TYPE, Problem
from cordboard.api.native.route import Call, NativeRoute, NativeRouter
from cordboard.policy.drafts import TaskDraft
from cordboard.tasks.imports.uploads import Progress

router = NativeRouter("description")

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_ABOUT = (
    "Bodies are JSON in snake_case, times are RFC 3339 with a zone, and ids are strings. "
    "An administrator has every role but `agent`."
)
_PROBLEMS = {
    "4XX": "What was wrong. Nothing has changed.",
    "503": "The database is away. The change may or may not have been made.",
}
# Every field of an answer is sent, null if need be. These are the exceptions.
_SPARSE = {"ImportPreviewRow", "ImportProgress"}


@router.get("/openapi.json", include_in_schema=False)
async def openapi(call: ForUsers[Call]) -> Response:
    base = call.core.settings.base_path
    return json_response(description_of(call.app) | ({"servers": [{"url": base}]} if base else {}))


def description_of(app: FastAPI) -> Json:
    app.openapi_schema = app.openapi_schema or _describe(app)
    return app.openapi_schema


def _describe(app: FastAPI) -> Json:
    words = YAML(typ="safe").load(files(__package__).joinpath("fields.yaml").read_bytes())
    routes = [each.in_fastapi for each in app.routes if isinstance(each, NativeRoute)]
    document = get_openapi(
        title="Cordboard", version=version("cordboard"), description=_ABOUT, routes=routes
    )
    schemas = document["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    for model in (TaskDraft, Problem, Progress):  # No route names these to FastAPI.
        schema = TypeAdapter(model).json_schema(ref_template=_SCHEMAS + "{model}")
        schemas |= schema.pop("$defs", {}) | {model.__name__: schema}
    document = _with_plain_names(document, words["schemas"])
    document["components"]["securitySchemes"] = {
        scheme: {"type": "http", "scheme": scheme} for scheme in ("basic", "bearer")
    }
    document["security"] = [{"basic": []}, {"bearer": []}]
    for route in (each for each in routes if each.include_in_schema):
        for method in route.methods or ():
            _finish_call(document["paths"][route.path_format][method.lower()], route, words)
    for name, schema in document["components"]["schemas"].items():
        _finish_schema(name, schema, words["fields"])
    for each in _objects_in(document):
        # Generators would make such a field one that a client must send.
        if each.get("default", "") is None:
            del each["default"]
    return document


def _with_plain_names(document: Json, renamed: dict[str, str]) -> Json:
    def plain(name: str) -> str:
        return renamed.get(name, name.removesuffix("View"))

    schemas = document["components"]["schemas"]
    document["components"]["schemas"] = {plain(n): schemas[n] for n in sorted(schemas, key=plain)}
    assert len(document["components"]["schemas"]) == len(schemas), "two schemas share a name"
    text = re.sub(rf"(?<={_SCHEMAS})\w+", lambda found: plain(found[0]), json.dumps(document))
    return dict(json.loads(text))


def _finish_call(operation: Json, route: APIRoute, words: Json) -> None:
    operation["operationId"] = route.name
    operation["x-role"] = permission_of(route.endpoint).who
    operation["responses"].pop("422", None)
    content = {MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + "Problem"}}}
    for status, text in _PROBLEMS.items():
        operation["responses"][status] = {"description": text, "content": content}
    for parameter in operation.get("parameters", ()):
        meaning = words["parameters"].get(parameter["name"], words["fields"].get(parameter["name"]))
        own = words["parameters"].get(f"{route.name}.{parameter['name']}")
        parameter["description"] = own or parameter.get("description") or meaning
        parameter["schema"].pop("title", None)


def _finish_schema(name: str, schema: Json, meanings: dict[str, str]) -> None:
    schema["title"] = name
    for field, own in schema["properties"].items():
        own.pop("title", None)
        meaning = meanings.get(f"{name}.{field}") or own.get("description") or meanings.get(field)
        own["description"] = meaning
    is_input = schema.get("additionalProperties") is False
    if not is_input and name not in _SPARSE:
        schema["required"] = list(schema["properties"])
    for own in schema["properties"].values() if is_input else ():
        if (default := own.pop("default", None)) is not None:  # A client need not send it.
            own["description"] = f"{own['description']} By default `{json.dumps(default)}`."


def _objects_in(value: object) -> Iterator[Json]:
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for each in list(value.values() if isinstance(value, dict) else value):
            yield from _objects_in(each)
