"""How client commands reach a running server."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from cordboard.base.errors import CordboardError, Invalid, Unauthenticated, Unavailable

_DEFAULT_URL = "http://127.0.0.1:8080"


class Refused(CordboardError):
    """The server's own explanation."""


@contextmanager
def connect() -> Iterator[httpx.Client]:
    """Any error answer, and any failure to get one, is raised as a CordboardError."""
    url = (os.environ.get("CORDBOARD_URL") or _DEFAULT_URL).rstrip("/")
    token, password = os.environ.get("CORDBOARD_TOKEN"), os.environ.get("CORDBOARD_PASSWORD")
    if not (token or password):
        raise Unauthenticated("Set CORDBOARD_TOKEN, or CORDBOARD_USER and CORDBOARD_PASSWORD.")
    try:
        with httpx.Client(
            base_url=f"{url}/api/v1",
            headers={"Authorization": f"Bearer {token.strip()}"} if token else {},
            auth=None if token else (os.environ.get("CORDBOARD_USER") or "admin", password or ""),
            timeout=httpx.Timeout(10, read=None, write=None),
            event_hooks={"response": [_raise_problem]},
        ) as client:
            yield client
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise Invalid(f"CORDBOARD_URL must look like {_DEFAULT_URL}.") from None
    except (httpx.LocalProtocolError, UnicodeEncodeError):
        raise Invalid("The token, or an argument, has characters that cannot be sent.") from None
    except httpx.TransportError as error:
        raise Unavailable(
            f"No answer from Cordboard at {url}: {error}. Is it running? CORDBOARD_URL says where."
        ) from None


def json_of(response: httpx.Response) -> Any:
    try:
        return response.json()
    except json.JSONDecodeError:
        raise Unavailable(f"{response.url.host} answered, but it is not Cordboard.") from None


def _raise_problem(response: httpx.Response) -> None:
    if not response.is_success:
        response.read()
        if "problem+json" in response.headers.get("content-type", ""):
            raise Refused(response.json()["detail"])
        raise Unavailable(f"{response.url.host} answered with HTTP {response.status_code}.")
