"""A client that keeps cookies and sends forms as a browser does."""

import html
import re

import argon2
import httpx

from rotorwatch_services.access import users
from rotorwatch_services.access.keys import ADMIN, create_key
from rotorwatch_services.access.sessions import begin_session
from rotorwatch_services.console.guards import csrf_token
from rotorwatch_services.db import tables

PASSWORD = "four unrelated words"
QUICK_HASHER = argon2.PasswordHasher(1, 8, 1)


class Visitor(httpx.Client):
    def __init__(self, base_url):
        super().__init__(base_url=base_url, timeout=120, trust_env=False, verify=False)

    def csrf(self):
        return re.search(r'name="csrf" value="(\w+)"', self.get("/sign-in").text)[1]

    def submit(self, path, /, **fields):
        return self.post(path, data={"csrf": self.csrf(), **fields})

    def sign_in(self, key, **fields):
        return self.submit("/sign-in", key=key, **fields)

    def sign_in_as(self, user, password=PASSWORD):
        return self.submit("/sign-in", user=user, password=password)

    def accept(self, invitation, password=PASSWORD):
        """`invitation` is any text with the link in it."""
        token = re.search(r"/invitation#key=([\w-]+)", invitation)[1]
        return self.submit("/invitation", key=token, password=password, again=password)

    def is_signed_in(self, url="/", **options):
        return {200: True, 303: False}[self.get(url, **options).status_code]

    def read(self, path):
        return words(self.get(path).raise_for_status())


def words(reply):
    """A page's text, on one line."""
    text = re.sub(r"(?s)<script.*?</script>|<[^>]+>", "", reply.text)
    return " ".join(html.unescape(text).split())


def session_headers(runtime, role, farm=None):
    """Also for an ingest key, which the sign-in page turns away."""
    with runtime.engine.begin() as db:
        key, _ = create_key(db, f"{role} key", role, farm)
    return _headers(runtime, key)


def add_user(engine, name, roles):
    """With a role by farm, and PASSWORD."""
    with engine.begin() as db:
        for farm, role in roles.items():
            user, _ = users.invite(
                db, ADMIN, f"{name}@example.com".replace(" ", ""), name, role, farm
            )
        accepted = users.NO_CREDENTIALS | {"password_hash": QUICK_HASHER.hash(PASSWORD)}
        db.execute(tables.users.update().filter_by(id=user.id).values(accepted))
        return users.find_user(db, id=user.id)


def user_headers(runtime, name, roles):
    return _headers(runtime, add_user(runtime.engine, name, roles))


def _headers(runtime, who):
    token = begin_session(runtime, who)
    return {"Cookie": f"rotorwatch={token}", "X-CSRF-Token": csrf_token(token)}
