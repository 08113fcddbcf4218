"""The session cookie, and the proof that a POST came from one of the console's own pages.

A route states the right that it needs just as in the API, by the type of its `farm`.

The cookie is HttpOnly and SameSite=Lax, and under https Secure. Every POST needs a token tied to
it.
"""

import hmac
import re
from collections.abc import Mapping
from typing import Annotated, TypeVar
from urllib.parse import parse_qsl

from fastapi import Depends, HTTPException, Request, Response
from pydantic import BaseModel, ValidationError

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import describe
from rotorwatch_services.access.sessions import LIFETIME, session_holder
from rotorwatch_services.api.auth import AppRuntime, is_https
from rotorwatch_services.api.fields import storable

_SESSION_COOKIE, _SESSION_SECONDS = "rotorwatch", int(LIFETIME.total_seconds())


def read_cookie(request: Request, name: str) -> str:
    return request.cookies.get(_cookie_name(request, name), "")


def cookie_token(request: Request) -> str:
    """Empty if there is none. Before signing in it is a token of no session."""
    token = read_cookie(request, _SESSION_COOKIE)
    return token if re.fullmatch(r"[A-Za-z0-9_-]{43}", token) else ""


def set_cookie(
    request: Request,
    response: Response,
    value: str,
    name: str = _SESSION_COOKIE,
    seconds: int = _SESSION_SECONDS,
) -> None:
    # Lax, so that a link from an e-mail or a chat works, and the return from an OpenID provider.
    response.set_cookie(
        _cookie_name(request, name),
        value,
        max_age=seconds,
        secure=is_https(request),
        httponly=True,
        samesite="lax",
    )


def csrf_token(token: str) -> str:
    return hmac.new(token.encode(), b"csrf", "sha256").hexdigest()


def require_session(request: Request, runtime: AppRuntime) -> None:
    if (key := session_holder(runtime, cookie_token(request))) is None:
        raise HTTPException(401, "You are signed out; reload the page and sign in again.")
    request.state.key = key


async def _form(request: Request) -> dict[str, str]:
    try:
        pairs = parse_qsl((await request.body()).decode(), keep_blank_values=True, errors="strict")
        return {name: storable(text).replace("\r\n", "\n") for name, text in pairs}
    except ValueError:
        raise InputError("The form holds a NUL or a broken character; remove it.") from None


Form = Annotated[dict[str, str], Depends(_form)]


async def refuse_forgery(request: Request) -> None:
    """An upload carries the token in a header, so that its body is not read here."""
    if request.method == "GET":
        return
    token, origin = cookie_token(request), request.headers.get("sec-fetch-site", "same-origin")
    if token and origin == "same-origin":
        sent = request.headers.get("x-csrf-token") or (await _form(request)).get("csrf", "")
        if hmac.compare_digest(sent.encode(), csrf_token(token).encode()):
            return
    raise HTTPException(
        403, "This form is out of date, or cookies are blocked; reload the page and try again."
    )


Shape = TypeVar("Shape", bound=BaseModel)


def filled(shape: type[Shape], form: Mapping[str, object]) -> Shape:
    """The API's request body, from the fields of a form."""
    try:
        return shape.model_validate({k: v for k, v in form.items() if k in shape.model_fields})
    except ValidationError as error:
        raise InputError(describe(error)) from None


def _cookie_name(request: Request, name: str) -> str:
    """A browser lets no other host, not even a sibling, set a __Host- cookie."""
    return f"__Host-{name}" if is_https(request) else name
