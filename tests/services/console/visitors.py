"""A client that keeps cookies and sends forms as a browser does."""

import html
import re

import httpx

from rotorwatch_services.console.guards import csrf_token
from rotorwatch_services.store.keys import create_key
from rotorwatch_services.store.sessions import begin_session


class Visitor(httpx.Client):
    def __init__(self, base_url):
        super().__init__(base_url=base_url, timeout=120, trust_env=False, verify=False)

    def csrf(self):
        return re.search(r'name="csrf" value="(\w+)"', self.get("/sign-in").text)[1]

    def submit(self, path, /, **fields):
        return self.post(path, data={"csrf": self.csrf(), **fields})

    def sign_in(self, key, **fields):
        return self.submit("/sign-in", key=key, **fields)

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
    token = begin_session(runtime, key)
    return {"Cookie": f"rotorwatch={token}", "X-CSRF-Token": csrf_token(token)}
