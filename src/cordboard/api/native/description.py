"""The OpenAPI description."""

from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from pydantic import TypeAdapter

from cordboard.api.native.problems import MEDIA_TYPE, Problem
from cordboard.api.native.route import NativeRequest, native_router, respond
from cordboard.policy.drafts import TaskDraft

router = native_router("description")

_PROBLEM = {
    "description": "What was wrong. Nothing has changed.",
    "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


@router.get("/openapi.json", include_in_schema=False)
async def openapi(call: NativeRequest) -> Response:
    app: FastAPI = call.app
    app.openapi_schema = app.openapi_schema or _describe(app)
    return respond(app.openapi_schema)


def _describe(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title="Cordboard", version=version("cordboard"), routes=app.routes)
    schemas = document["components"]["schemas"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    schemas["TaskDraft"] = TaskDraft.model_json_schema()
    schemas["Problem"] = TypeAdapter(Problem).json_schema()
    document["components"]["securitySchemes"] = {
        scheme: {"type": "http", "scheme": scheme} for scheme in ("basic", "bearer")
    }
    document["security"] = [{"basic": []}, {"bearer": []}]
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)
            operation["responses"] |= {"4XX": _PROBLEM, "503": _PROBLEM}
    return document
