"""The HTTP status of each of our errors."""

from cordboard.base import errors

_STATUS_OF: dict[type, int] = {
    errors.Malformed: 400,
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Invalid: 422,
    errors.TooManyAttempts: 429,
    errors.Unavailable: 503,
}


def status_of(error: errors.CordboardError) -> int:
    return next(_STATUS_OF[kind] for kind in type(error).__mro__ if kind in _STATUS_OF)
