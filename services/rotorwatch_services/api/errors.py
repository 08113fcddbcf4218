"""Every error is a status and {"detail": "what is wrong, and what to do"}."""

import json
import logging
from typing import Any

import sqlalchemy as sa
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from rotorwatch.errors import InputError
from rotorwatch_services.db.database import is_outage
from rotorwatch_services.errors import ConflictError, ForbiddenError, NotFoundError, TooLargeError

RETRY_AFTER = {"Retry-After": "5"}

_log = logging.getLogger(__name__)

_STATUS = {
    ClientDisconnect: 400,
    ForbiddenError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    TooLargeError: 413,
    InputError: 422,
}
EXPECTED: tuple[type[Exception], ...] = (
    HTTPException,
    RequestValidationError,
    *_STATUS,
    sa.exc.DBAPIError,
    sa.exc.TimeoutError,
)

_MEANINGS = {
    400: "The body is damaged.",
    401: "The key is missing, unknown or revoked.",
    403: "The key is for another farm or role.",
    404: "There is no such thing in this farm.",
    408: "The body stopped arriving.",
    409: "Not possible in the present state.",
    413: "The body is over the limit.",
    415: "The Content-Encoding is not gzip.",
    422: "Bad input.",
    503: "The database is down or the server is busy. Try again after Retry-After seconds.",
}


class Problem(BaseModel):
    detail: str


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


ERRORS = documented(401, 403, 404, 422, 503)
BODY_ERRORS = documented(400, 413)


async def error_response(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _problem(error.status_code, error.detail, dict(error.headers or {}))
    if isinstance(error, RequestValidationError):
        return _problem(422, "; ".join(map(_describe, error.errors()[:20])))
    if is_outage(error):
        _log.warning("The database is unavailable: %s", getattr(error, "orig", error))
        return _problem(503, "The database is unavailable; try again shortly.", RETRY_AFTER)
    for kind, status in _STATUS.items():
        if isinstance(error, kind):
            return _problem(status, str(error))
    if isinstance(error, sa.exc.DBAPIError):  # the server logs only what is not EXPECTED
        _log.error("The database refused a statement", exc_info=error)
    return _problem(500, "Rotorwatch failed; the server's log has the cause.")


def _describe(problem: dict[str, Any]) -> str:
    if isinstance(problem.get("input"), bytes):
        return "body: send JSON, with `Content-Type: application/json`"
    cause = "unknown key" if problem["type"] == "extra_forbidden" else problem["msg"]
    return f"{'.'.join(map(str, problem['loc']))}: {cause.removeprefix('Value error, ')}"


def _problem(status: int, detail: str, headers: dict[str, str] | None = None) -> Response:
    # Escaped to ASCII, since a message may quote text that UTF-8 cannot hold.
    return Response(json.dumps({"detail": detail}), status, headers, "application/json")
