"""POST /imports: a backlog file as the body, read on the server."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack
from typing import Annotated

import orjson
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from cordboard.api.bodies import save_body
from cordboard.api.callers import authenticate
from cordboard.api.core import core_of
from cordboard.api.native.route import respond
from cordboard.api.patience import STOPPING, while_wanted
from cordboard.base import limits
from cordboard.base.errors import CordboardError, Unavailable
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.work import importing
from cordboard.work.upload_reader import reading
from cordboard.work.uploads import Upload, options_for

router = APIRouter(prefix="/api/v1", tags=["tasks"])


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


@router.post(
    "/imports",
    responses={200: {"content": {"application/json": {}, "application/x-ndjson": {}}}},
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": {}}}},
)
async def import_file(request: Request, query: Annotated[ImportQuery, Query()]) -> Response:
    """Answers with a preview, or with a line of JSON after each batch. The last has `done`."""
    core, user = core_of(request), await authenticate(request)
    user.require("supervisor")
    solution = core.directory.catalog.find_open_solution(user, query.solution, query.tenant)
    flags = query.model_dump(exclude={"solution", "tenant", "preview", "map"})
    options = options_for(solution, importing.parse_mappings(query.map), **flags)
    async with AsyncExitStack() as stack:
        body = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        await save_body(request, body, limits.UPLOAD_BYTES)
        file = await while_wanted(request, stack.enter_async_context(reading(body, options)))
        upload = Upload(core.capturing, user, core.directory.catalog, solution, file)
        if query.preview:
            return respond(await upload.preview())
        lines = _lines(upload, core.closing, stack.pop_all())
        return StreamingResponse(lines, media_type="application/x-ndjson")


async def _lines(
    upload: Upload, closing: asyncio.Event, cleanup: AsyncExitStack
) -> AsyncIterator[bytes]:
    async with cleanup:
        try:
            async for progress in upload.run():
                yield orjson.dumps(progress) + b"\n"
                if closing.is_set() and not progress.done:
                    raise Unavailable(STOPPING)
        except CordboardError as error:
            yield orjson.dumps({"error": str(error)}) + b"\n"
