"""Users, keys, one's own account, and the audit page.

On the audit page, account events of users on several farms, and what outlasts a deleted farm, are
for admins of every farm.
"""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch_services.access import audit, keys, passwords, users
from rotorwatch_services.access.identity import EVERY_FARM, RIGHTS, Identity, Role
from rotorwatch_services.api.auth import AppRuntime, Caller, RowId
from rotorwatch_services.api.fields import Body, Text
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import console_url, render, see
from rotorwatch_services.console.sign_in import enter, new_password, password_proofs
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms.records import all_farms
from rotorwatch_services.sql.paging import Paging

router = APIRouter()

_AUDIT_ROWS = 100


class _Invitation(Body):
    email: str
    name: str = ""
    farm: str
    role: users.UserRole


class _RoleChange(Body):
    farm: str
    role: users.UserRole | None


class _NewKey(Body):
    name: str
    farm: str
    role: Role


async def _admin(key: Caller) -> Identity:
    key.require("admin")
    return key


Admin = Annotated[Identity, Depends(_admin)]  # of some farm; each change checks for which


def _user(user_id: RowId, admin: Admin, runtime: AppRuntime) -> users.User:
    with runtime.engine.connect() as db:
        return users.get_user(db, admin, user_id)


KnownUser = Annotated[users.User, Depends(_user)]


@dataclass(frozen=True)
class _Pages:
    """A form that is answered with a secret is not sent by script. So these answer forms too, and
    keep what was `typed` beside a `problem`."""

    request: Request
    admin: Admin
    runtime: AppRuntime

    def people(self, **values: object) -> Response:
        with self.runtime.engine.connect() as db:
            listed = users.list_users(db, self.admin)
        return self.show("people.html", users=listed, roles=users.USER_ROLES, **values)

    def user(self, user: users.User, token: str | None = None) -> Response:
        return self.show(
            "user.html",
            user=user,
            roles=users.USER_ROLES,
            link=token and users.invitation_link(console_url(self.request), token),
            existed="existed" in self.request.query_params,
            is_self=isinstance(self.admin, users.User) and self.admin.id == user.id,
        )

    def keys(self, secret: str | None = None, **values: object) -> Response:
        with self.runtime.engine.connect() as db:
            listed = _keys_of(db, self.admin)
        return self.show("keys.html", keys=listed, roles=list(RIGHTS), secret=secret, **values)

    def show(self, template: str, **values: object) -> Response:
        """With the `farms` that the admin may choose among."""
        if (farms := self.admin.farms("admin")) is None:
            with self.runtime.engine.connect() as db:
                farms = [*(farm.name for farm in all_farms(db)), EVERY_FARM]
        values = {"typed": {}, "problem": "", "farms": farms} | values
        page = render(self.request, template, None, **values)
        page.status_code = 422 if values["problem"] else 200
        return page


Pages = Annotated[_Pages, Depends()]


@router.get("/people")
def people_page(pages: Pages) -> Response:
    return pages.people()


@router.post("/people")
def invite(pages: Pages, admin: Admin, form: Form, runtime: AppRuntime) -> Response:
    try:
        asked = filled(_Invitation, form)
        with runtime.engine.begin() as db:
            user, token = users.invite(db, admin, asked.email, asked.name, asked.role, asked.farm)
    except (InputError, ConflictError) as error:
        return pages.people(typed=form, problem=str(error))
    if token is None:
        return see(f"/people/{user.id}?existed=1")
    return pages.user(user, token)


@router.get("/people/{user_id}")
def user_page(pages: Pages, user: KnownUser) -> Response:
    return pages.user(user)


@router.post("/people/{user_id}/role")
def set_role(admin: Admin, user: KnownUser, form: Form, runtime: AppRuntime) -> Response:
    asked = filled(_RoleChange, {**form, "role": form.get("role") or None})
    with runtime.engine.begin() as db:
        users.set_role(db, admin, user, asked.role, asked.farm)
    return see(f"/people/{user.id}" if asked.role else "/people")


@router.post("/people/{user_id}/reset")
def reset(pages: Pages, admin: Admin, user: KnownUser, runtime: AppRuntime) -> Response:
    with runtime.engine.begin() as db:
        token = users.reset_user(db, admin, user)
        user = users.get_user(db, admin, user.id)
    return pages.user(user, token)


@router.post("/people/{user_id}/disabled")
def set_disabled(admin: Admin, user: KnownUser, form: Form, runtime: AppRuntime) -> Response:
    with runtime.engine.begin() as db:
        users.set_disabled(db, admin, user, disabled=form.get("disabled") != "no")
    return see(f"/people/{user.id}")


@router.get("/keys")
def keys_page(pages: Pages) -> Response:
    return pages.keys()


@router.post("/keys")
def create_key(pages: Pages, admin: Admin, form: Form, runtime: AppRuntime) -> Response:
    try:
        asked = filled(_NewKey, form)
        admin.require("admin", asked.farm)
        farm = None if asked.farm == EVERY_FARM else asked.farm
        with runtime.engine.begin() as db:
            _, secret = keys.create_key(db, asked.name.strip(), asked.role, farm, admin.name)
    except (InputError, ConflictError) as error:
        return pages.keys(typed=form, problem=str(error))
    return pages.keys(secret)


@router.post("/keys/{key_id}/revoke")
def revoke_key(key_id: RowId, admin: Admin, runtime: AppRuntime) -> Response:
    with runtime.engine.begin() as db:
        if all(key.id != key_id for key in _keys_of(db, admin)):
            raise NotFoundError("There is no such key on your farms.")
        keys.revoke_key(db, key_id, admin.name)
    return see("/keys")


@router.get("/audit")
def audit_page(
    pages: Pages,
    admin: Admin,
    runtime: AppRuntime,
    farm: Text = "",
    topic: Text = "",
    author: Text = "",
    cursor: str | None = None,
) -> Response:
    if farm:
        admin.require("admin", farm)
    wanted = {"farm": farm, "topic": topic, "author": author.strip()}
    with runtime.engine.connect() as db:
        page = audit.audit(db, admin.farms("admin"), Paging(cursor, _AUDIT_ROWS), **wanted)
    return pages.show("audit.html", changes=page, topics=audit.TOPICS, wanted=wanted)


@router.get("/account")
def account_page(request: Request, key: Caller, saved: bool = False) -> Response:
    key.require("read")
    user = key if isinstance(key, users.User) else None
    return render(request, "account.html", user=user, saved=saved)


@router.post("/account/password")
def change_password(request: Request, key: Caller, form: Form, runtime: AppRuntime) -> Response:
    key.require("read")
    if not (isinstance(key, users.User) and key.password_hash):
        raise ConflictError("You do not sign in with a password.")
    old, new = form.get("old", ""), new_password(form)
    user = passwords.change_password(runtime.engine, key, old, new, password_proofs(request))
    return enter(request, runtime, user, "/account?saved=1")


def _keys_of(db: Connection, admin: Identity) -> list[keys.Key]:
    valid = (key for key in keys.list_keys(db) if key.revoked_at is None)
    return [key for key in valid if admin.may("admin", key.farm or EVERY_FARM)]
