"""GET /events: task events as server-sent events."""

from collections.abc import AsyncIterator
from contextlib import aclosing, suppress
from dataclasses import asdict
from typing import Annotated, Any

import orjson
from fastapi import Header, Response
from fastapi.sse import EventSourceResponse, format_sse_event

from cordboard.api.kit.callers import authenticate
from cordboard.api.kit.permissions import ForStaff
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import Invalid, Unauthenticated, Unavailable
from cordboard.base.values import parse_row_id
from cordboard.config.catalog import Catalog
from cordboard.tasks.feed.live import FeedItem
from cordboard.tasks.views import view_event

router = NativeRouter("events")

STREAM: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}
}
_HEARTBEAT_S = 15.0


@router.get("/events", response_class=Response, responses=STREAM)
async def follow_events(
    call: ForStaff[Call],
    last_event_id: Annotated[str | None, Header()] = None,
    after: str | None = None,
) -> Response:
    """Events from now on, or after the id in `Last-Event-ID` or `after`. 0 is the beginning."""
    position = await call.core.feed.head()
    if given := last_event_id or after:
        if (asked := parse_row_id(given)) is None:
            raise Invalid("Last-Event-ID must be the id of an event, which is a whole number.")
        position = min(position, asked)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return EventSourceResponse(_stream(call, position), headers=headers)


def heartbeat_s(call: Call) -> float:
    """The heartbeat is what keeps a listening agent present."""
    tenant = call.catalog.tenants.get(call.caller.tenant_id or 0)
    quiet_s = tenant.presence_timeout.total_seconds() / 3 if tenant else _HEARTBEAT_S
    return max(0.1, min(quiet_s, _HEARTBEAT_S))


async def _stream(call: Call, position: int) -> AsyncIterator[bytes]:
    # With an id, so that a client that drops before any event resumes from here.
    yield format_sse_event(comment="connected", id=str(position))
    following = call.core.feed.follow(call.caller, position, heartbeat_s(call))
    # On either error the stream ends. The client reconnects, and then gets a proper answer.
    with suppress(Unauthenticated, Unavailable):
        async with aclosing(following) as batches:
            async for items in batches:
                await authenticate(call)
                position = items[-1].position if items else position
                messages = b"".join(_message(item, call.catalog) for item in items)
                yield messages or format_sse_event(comment="still here", id=str(position))


def _message(item: FeedItem, catalog: Catalog) -> bytes:
    data = asdict(view_event(item.event, catalog)) | {"capture_id": item.capture_id}
    encoded = orjson.dumps(data, option=orjson.OPT_UTC_Z).decode()
    return format_sse_event(
        data_str=encoded, event=f"task.{item.event.event}", id=str(item.position)
    )
