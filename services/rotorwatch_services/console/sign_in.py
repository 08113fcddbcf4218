"""Signing in with an API key, and out."""

import re
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from rotorwatch_services.api.auth import AppRuntime
from rotorwatch_services.console.guards import Form, cookie_token, csrf_token, set_cookie
from rotorwatch_services.console.pages import render, see
from rotorwatch_services.store.keys import authenticate
from rotorwatch_services.store.sessions import begin_session, end_session, new_token

router = APIRouter()

# Only the console's own pages are returned to, so no address can lead to another host.
_OWN_PAGE = re.compile(r"/farms/[\w./?&=%+-]*", re.ASCII)


@router.get("/sign-in")
def sign_in_page(request: Request, target: Annotated[str, Query(alias="next")] = "/") -> Response:
    token = cookie_token(request) or new_token()
    page = render(request, "sign_in.html", csrf=csrf_token(token), target=target)
    if not cookie_token(request):
        set_cookie(request, page, token)
    return page


@router.post("/sign-in")
def sign_in(request: Request, form: Form, runtime: AppRuntime) -> Response:
    if (key := authenticate(runtime, form.get("key", ""))) is None:
        raise HTTPException(403, "This key is unknown or revoked.")
    key.require("read")
    end_session(runtime, cookie_token(request))
    target = form.get("next", "")
    response = see(target if _OWN_PAGE.fullmatch(target) else "/")
    set_cookie(request, response, begin_session(runtime, key))
    return response


@router.post("/sign-out")
def sign_out(request: Request, runtime: AppRuntime) -> Response:
    end_session(runtime, cookie_token(request))
    return see("/sign-in")
