"""Reads a request's body, within a limit."""

from starlette.requests import ClientDisconnect, Request

from cordboard.base import limits
from cordboard.base.errors import Malformed, TooLarge


async def read_body(request: Request, limit: int = limits.REQUEST_BYTES) -> bytes:
    declared = request.headers.get("content-length", "")
    size = int(declared) if declared.isdecimal() else 0
    if size == 0 and "transfer-encoding" not in request.headers:
        return b""
    body = bytearray()
    try:
        if size <= limit:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    break
    except ClientDisconnect:
        raise Malformed("The connection closed before the body was whole.") from None
    if max(size, len(body)) > limit:
        raise TooLarge(f"This request's body may be {limit:,} bytes at most.")
    return bytes(body)
