"""Errors as RFC 9457 problem details."""

from collections.abc import Mapping
from dataclasses import dataclass
from http import HTTPStatus

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from cordboard.api.callers import challenge
from cordboard.api.statuses import status_of
from cordboard.base import errors
from cordboard.base.models import describe_all

MEDIA_TYPE = "application/problem+json"


@dataclass(frozen=True, slots=True)
class Problem:
    type: str
    title: str
    status: int
    detail: str


def problem_of(error: errors.CordboardError) -> Problem:
    return _problem(status_of(error), str(error))


def install_handlers(app: FastAPI) -> None:
    @app.exception_handler(errors.CordboardError)
    async def ours(request: Request, error: errors.CordboardError) -> Response:
        return _respond(problem_of(error), challenge(request, error))

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        issues = [{**issue, "loc": issue["loc"][1:] or issue["loc"]} for issue in error.errors()]
        return _respond(_problem(422, describe_all(issues)))

    @app.exception_handler(HTTPException)
    async def routing(request: Request, error: HTTPException) -> Response:
        detail = f"{request.method} {errors.quote(request.scope['path'], 200)}: {error.detail}."
        return _respond(_problem(error.status_code, detail), error.headers)

    @app.exception_handler(Exception)
    async def crash(request: Request, error: Exception) -> Response:
        return _respond(_problem(500, "Cordboard has a fault. Its log has the details."))


def _problem(status: int, detail: str) -> Problem:
    printable = errors.printable(detail)
    return Problem("about:blank", HTTPStatus(status).phrase, status, printable)


def _respond(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(problem), problem.status, headers, MEDIA_TYPE)
