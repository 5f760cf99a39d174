"""Our errors as this API's status codes."""

from enum import IntEnum
from typing import Any

import structlog

from cordboard.api.statuses import status_of
from cordboard.base import errors

log = structlog.get_logger(__name__)


class Code(IntEnum):
    MISSING = 1
    WRONG_STATE = 2
    FORBIDDEN = 3
    INTERNAL = 4
    NO_PERMISSION = 5
    NOT_FOUND = 6
    PARTIAL = 7
    CHANGE_PASSWORD = 8
    INCOMPLETE = 9
    INVALID = 10
    READ_ONLY = 11
    NOT_RETRIEVED = 12
    NOT_CREATED = 13
    NOT_DELETED = 14
    NOT_UPDATED = 15
    NOT_ASSIGNED = 16
    NOT_UNASSIGNED = 17
    EXISTS = 18
    IN_USE = 19
    NOT_AUTHENTICATED = 20


class Coded(errors.Invalid):
    """For a code that none of the core's errors stands for."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(message)
        self.code = code


_CODE_OF: dict[type, Code] = {
    errors.AlreadyExists: Code.EXISTS,
    errors.Conflict: Code.WRONG_STATE,
    errors.Forbidden: Code.NO_PERMISSION,
    errors.NotFound: Code.NOT_FOUND,
    errors.Missing: Code.MISSING,
    errors.Invalid: Code.INVALID,
    errors.Unauthenticated: Code.NOT_AUTHENTICATED,
    errors.TooManyAttempts: Code.NOT_AUTHENTICATED,
}
_STATUS_OF = {
    Code.WRONG_STATE: 400,
    Code.FORBIDDEN: 403,
    Code.CHANGE_PASSWORD: 403,
    Code.EXISTS: 409,
    Code.IN_USE: 409,
}


def failure(error: Exception, unable: Code) -> tuple[int, dict[str, Any]]:
    """The HTTP status and the body. `unable` is the code for a database that is away."""
    if not isinstance(error, errors.CordboardError):
        log.error("request failed", exc_info=error)
        message = "Cordboard has a fault. Its log has the details."
        return 500, {"statusCode": Code.INTERNAL, "statusMessage": message}
    codes = (_CODE_OF[kind] for kind in type(error).__mro__ if kind in _CODE_OF)
    code = error.code if isinstance(error, Coded) else next(codes, unable)
    status = _STATUS_OF.get(code) or (400 if status_of(error) == 422 else status_of(error))
    message = errors.printable(error)
    return status, {"statusCode": code, "statusMessage": message}
