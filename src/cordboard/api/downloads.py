"""Sends a user's file so that a browser saves it, and never shows or runs it."""

import re
from collections.abc import Iterator
from typing import BinaryIO
from urllib.parse import quote

from starlette.responses import Response

from cordboard.conversations.files import Upload


def download(file: Upload) -> Response:
    plain = re.sub(r"[^\w .()-]", "_", file.name, flags=re.ASCII)
    names = f"filename=\"{plain}\"; filename*=UTF-8''{quote(file.name, safe='')}"
    headers = {"Content-Disposition": f"attachment; {names}", "Content-Security-Policy": "sandbox"}
    return Response(file.content, headers=headers, media_type="application/octet-stream")


def chunks_of(file: BinaryIO) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(1 << 18):
            yield chunk
