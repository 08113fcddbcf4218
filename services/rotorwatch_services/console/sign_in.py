"""Signing in, by password, single sign-on, key or invitation; and out."""

import re
from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from rotorwatch.errors import InputError
from rotorwatch_services.access import passwords
from rotorwatch_services.access.identity import new_token
from rotorwatch_services.access.keys import Key, authenticate
from rotorwatch_services.access.oidc import Provider
from rotorwatch_services.access.oidc_users import user_of
from rotorwatch_services.access.sessions import begin_session, end_session
from rotorwatch_services.access.users import User, any_password, record_about
from rotorwatch_services.api.auth import AppRuntime
from rotorwatch_services.console.guards import (
    Form,
    cookie_token,
    csrf_token,
    read_cookie,
    set_cookie,
)
from rotorwatch_services.console.pages import console_url, render, see
from rotorwatch_services.errors import ForbiddenError
from rotorwatch_services.farms.changes import SYSTEM
from rotorwatch_services.runtime import Runtime

router = APIRouter()

# Only the console's own pages are returned to, so no address can lead to another host.
_OWN_PAGE = re.compile(r"/[a-z][\w./?&=%+,:*~-]{0,2000}", re.ASCII)
_CALLBACK = "/sign-in/oidc/callback"
_OIDC_COOKIE, _OIDC_SECONDS = "rotorwatch-oidc", 600
_PROOFS_COOKIE, _PROOFS_SECONDS = "rotorwatch-known", 400 * 24 * 3600  # the most that browsers take


def _provider(request: Request) -> Provider:
    if request.app.state.provider is None:
        raise HTTPException(404, "Single sign-on is not set up here.")
    return request.app.state.provider


Target = Annotated[str, Query(alias="next")]
OidcProvider = Annotated[Provider, Depends(_provider)]


@router.get("/sign-in")
def sign_in_page(request: Request, runtime: AppRuntime, target: Target = "/") -> Response:
    with runtime.engine.connect() as db:
        return _open_page(request, "sign_in.html", target=target, by_password=any_password(db))


@router.post("/sign-in")
def sign_in(request: Request, form: Form, runtime: AppRuntime) -> Response:
    who: Key | User | None
    if "password" in form:
        name, password = form.get("user", ""), form["password"]
        who = passwords.check_password(runtime.engine, name, password, password_proofs(request))
    elif (who := authenticate(runtime, form.get("key", ""))) is None:
        raise HTTPException(403, "This key is unknown or revoked.")
    return enter(request, runtime, who, form.get("next", ""))


@router.get("/sign-in/oidc")
def begin_single_sign_on(
    request: Request, provider: OidcProvider, target: Target = "/"
) -> Response:
    """Reached by a link: the policy's form-action would stop a form's redirect to the provider."""
    token = new_token()
    response = see(provider.authorization_url(console_url(request) + _CALLBACK, token))
    pending = f"{token}.{quote(_own_page(target), safe='')}"
    set_cookie(request, response, pending, _OIDC_COOKIE, _OIDC_SECONDS)
    return response


@router.get(_CALLBACK)
def end_single_sign_on(request: Request, provider: OidcProvider, runtime: AppRuntime) -> Response:
    token, _, target = read_cookie(request, _OIDC_COOKIE).partition(".")
    account = provider.account(console_url(request) + _CALLBACK, token, request.query_params)
    with runtime.engine.begin() as db:  # first, so that a role that was lost stays lost
        user = user_of(db, account)
    response = enter(request, runtime, user, unquote(target))
    set_cookie(request, response, "", _OIDC_COOKIE, 0)
    return response


@router.get("/invitation")
def invitation_page(request: Request) -> Response:
    return _open_page(request, "invitation.html")


@router.post("/invitation")
def accept_invitation(request: Request, form: Form, runtime: AppRuntime) -> Response:
    user = passwords.accept_invitation(runtime.engine, form.get("key", ""), new_password(form))
    return enter(request, runtime, user, "/")


@router.post("/sign-out")
def sign_out(request: Request, runtime: AppRuntime) -> Response:
    end_session(runtime, cookie_token(request))
    return see("/sign-in")


def enter(request: Request, runtime: Runtime, who: Key | User, target: str) -> Response:
    """Replace the browser's session with a new one, for somebody who has proved who they are."""
    if isinstance(who, Key):
        who.require("read")
    elif who.disabled_at or not who.signed_in().roles:
        cause = "is disabled" if who.disabled_at else "opens no farm"
        with runtime.engine.begin() as db:
            record_about(db, who, SYSTEM, "session.refused", f"{who.name}: the account {cause}")
        raise ForbiddenError(f"Your account {cause}; ask an admin.")
    end_session(runtime, cookie_token(request))
    response = see(_own_page(target))
    set_cookie(request, response, begin_session(runtime, who))
    if isinstance(who, User) and who.password_hash:
        proofs = passwords.with_proof(who, password_proofs(request))
        set_cookie(request, response, proofs, _PROOFS_COOKIE, _PROOFS_SECONDS)
    return response


def password_proofs(request: Request) -> str:
    proofs = read_cookie(request, _PROOFS_COOKIE)
    return proofs if re.fullmatch(r"[\w.~-]{1,1000}", proofs, re.ASCII) else ""


def new_password(form: Form) -> str:
    if form.get("password") != form.get("again"):
        raise InputError("The two passwords differ; type them again.")
    return form.get("password", "")


def _own_page(target: str) -> str:
    return target if _OWN_PAGE.fullmatch(target) else "/"


def _open_page(request: Request, template: str, **values: object) -> Response:
    """A page for those without a session. Its forms need a cookie too."""
    token = cookie_token(request) or new_token()
    page = render(request, template, None, csrf=csrf_token(token), **values)
    if not cookie_token(request):
        set_cookie(request, page, token)
    return page
