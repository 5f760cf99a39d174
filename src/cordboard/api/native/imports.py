"""POST /imports: a backlog file as the body, read on the server."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from dataclasses import dataclass
from typing import Annotated, Any

import orjson
from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from cordboard.api.kit.bodies import save_body
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.cancellation import STOPPING, while_wanted
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import STREAMED_BODY, Call, NativeRouter
from cordboard.base import limits
from cordboard.base.errors import CordboardError, Unavailable
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.tasks import imports
from cordboard.tasks.imports.upload_reader import reading
from cordboard.tasks.imports.uploads import ServerImport, options_for

router = NativeRouter("tasks")


class ImportQuery(Input):
    solution: Name
    tenant: Name | None = None
    file_name: Name = "upload"
    preview: bool = Field(False, description="Only say how the file would be read.")
    map: list[Name] = Field(default_factory=list, description="FIELD=COLUMN")
    day_first: bool | None = None
    decimal_comma: bool | None = None
    encoding: Name | None = None
    delimiter: Name | None = None
    sheet: Name | None = None
    member: Name | None = None
    missing: frozenset[Name] = Field(frozenset(), description="Cell texts that mean no value.")


@dataclass(frozen=True, slots=True)
class PreviewRow:
    line: int
    outcome: str
    fields: dict[str, Any] | None = None
    data: dict[str, Any] | None = None


@dataclass(frozen=True, slots=True)
class ImportPreview:
    rows: int
    notices: list[str]
    fields: list[str]
    mapping: dict[str, str]
    columns: list[str]
    first_rows: list[PreviewRow]


_LINE = {"$ref": "#/components/schemas/Progress"}


@router.post(
    "/imports",
    response_model=ImportPreview,
    responses={200: {"content": {"application/x-ndjson": {"schema": _LINE}}}},
    openapi_extra=STREAMED_BODY,
)
async def import_file(
    call: ForSupervisors[Call], query: Annotated[ImportQuery, Query()]
) -> Response:
    """Answers with a preview, or with a line of JSON after each batch. The last has `done`."""
    core, user = call.core, call.caller
    solution = core.directory.catalog.find_open_solution(user, query.solution, query.tenant)
    flags = query.model_dump(exclude={"solution", "tenant", "preview", "map"})
    options = options_for(solution, imports.parse_mappings(query.map), **flags)
    async with AsyncExitStack() as stack:
        body = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        await save_body(call, body, limits.UPLOAD_BYTES)
        file = await while_wanted(call, stack.enter_async_context(reading(body, options)))
        upload = ServerImport(core.capturing, user, core.directory.catalog, solution, file)
        if query.preview:
            return json_response(await upload.preview())
        lines = _lines(upload, core.closing, stack.pop_all())
        return StreamingResponse(lines, media_type="application/x-ndjson")


async def _lines(
    upload: ServerImport, closing: asyncio.Event, cleanup: AsyncExitStack
) -> AsyncIterator[bytes]:
    async with cleanup:
        try:
            async for progress in upload.run():
                yield orjson.dumps(progress) + b"\n"
                if closing.is_set() and not progress.done:
                    raise Unavailable(STOPPING)
        except CordboardError as error:
            yield orjson.dumps({"error": str(error)}) + b"\n"
