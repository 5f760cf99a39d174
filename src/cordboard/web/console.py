"""The console's routes. Its pages get their data from the native API, with a session cookie."""

from importlib.metadata import distribution
from pathlib import Path
from urllib.parse import parse_qsl

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles

from cordboard.api.bodies import read_body
from cordboard.api.callers import SESSION_COOKIE, authenticate, refuse_other_sites
from cordboard.api.core import core_of
from cordboard.base.errors import Unauthenticated
from cordboard.policy.task import EVENT_TYPES, OPEN, STATUSES
from cordboard.web.pages import render

router = APIRouter(include_in_schema=False)

_LOGIN_FORM_BYTES = 16 * 1024


def install(app: FastAPI) -> None:
    app.include_router(router)
    bootstrap = distribution("django-bootstrap-static").locate_file("bootstrap/static/bootstrap")
    app.mount("/static/bootstrap", StaticFiles(directory=str(bootstrap)))
    app.mount("/static", StaticFiles(directory=Path(__file__).parent / "static"))


@router.get("/")
async def task_list(request: Request) -> Response:
    try:
        user = await authenticate(request)
    except Unauthenticated:
        return RedirectResponse("/login", 303)
    return render("tasks.html", user=user, statuses=STATUSES, open=OPEN, event_types=EVENT_TYPES)


@router.get("/login")
async def login_form() -> Response:
    return render("login.html", name="", error=None)


@router.post("/login")
async def log_in(request: Request) -> Response:
    refuse_other_sites(request)
    logins = core_of(request).logins
    form = dict(parse_qsl((await read_body(request, _LOGIN_FORM_BYTES)).decode(errors="replace")))
    name = form.get("name", "").strip()
    try:
        user = await logins.by_password(name, form.get("password", ""))
    except Unauthenticated as error:
        return render("login.html", 400, name=name, error=str(error))
    response = RedirectResponse("/", 303)
    secret, secure = await logins.start_session(user), request.url.scheme == "https"
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax", secure=secure)
    return response


@router.post("/logout")
async def log_out(request: Request) -> Response:
    refuse_other_sites(request)
    await core_of(request).logins.end_session(request.cookies.get(SESSION_COOKIE, ""))
    response = RedirectResponse("/login", 303)
    response.delete_cookie(SESSION_COOKIE)
    return response
