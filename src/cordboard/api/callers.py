"""Finds out who sent a request: by bearer token, by HTTP Basic, or by the console's cookie."""

import base64
from urllib.parse import urlsplit

from starlette.requests import Request

from cordboard.api.core import core_of
from cordboard.base.errors import Forbidden, Unauthenticated
from cordboard.directory.access import User

SESSION_COOKIE = "cordboard_session"


async def authenticate(request: Request) -> User:
    core = core_of(request)
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        user = await core.logins.by_token(credentials.strip())
    else:
        # A browser adds cookies and remembered Basic credentials to another site's requests too.
        refuse_other_sites(request)
        if scheme.lower() == "basic":
            user = await core.logins.by_password(*_decode_basic(credentials))
        elif secret := request.cookies.get(SESSION_COOKIE):
            user = await core.logins.by_token(secret)
        else:
            raise Unauthenticated("Send a bearer token, or a name and password by HTTP Basic.")
    core.attendance.note_seen(user)
    return user


def refuse_other_sites(request: Request) -> None:
    """Browsers say where a request comes from. Other clients say nothing, and pass."""
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    else:
        is_ours = "origin" not in headers or _host_of(headers["origin"]) == headers.get("host")
    if not is_ours:
        raise Forbidden("A page of another site may make changes only with a bearer token.")


def _host_of(origin: str) -> str:
    try:
        return urlsplit(origin).netloc
    except ValueError:
        return ""


def _decode_basic(credentials: str) -> tuple[str, str]:
    try:
        pair = base64.b64decode(credentials)
    except ValueError:
        raise Unauthenticated("The Basic credentials are not valid base64.") from None
    try:
        text = pair.decode()
    except UnicodeDecodeError:
        text = pair.decode("latin-1")  # what older clients send
    name, _, password = text.partition(":")
    return name, password
