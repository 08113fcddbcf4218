import gzip
import io
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd

from rotorwatch_services.api import bodies
from rotorwatch_services.uploads import intake
from tests.services.api.serving import ADMIN_KEY, CSV, NORTH, new_key, sqlite_only
from tests.services.servers import wait_for

pytestmark = sqlite_only

MIB = 2**20
FULL = CSV.encode().ljust(MIB, b"\n")  # the tests' limit is 1 MiB
GZIP = {"Content-Encoding": "gzip"}


@contextmanager
def headers_only(api, method, path, length, key=f"Bearer {ADMIN_KEY}"):
    """Announces a body and sends none. Gives a function that waits for the status."""
    head = f"{method} {path} HTTP/1.1\r\nHost: test\r\nAuthorization: {key}\r\n"
    with socket.create_connection((api.base_url.host, api.base_url.port), 60) as connection:
        connection.sendall(f"{head}Content-Length: {length}\r\n\r\n".encode())
        yield lambda: int(connection.recv(100).split()[1])


def zipped(*members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return packed.getvalue()


def test_a_refusal_comes_before_the_body_is_sent(api, engine):
    reader = new_key(engine, "read")["Authorization"]
    for expected, *request in [
        (401, "POST", f"{NORTH}/scada", 100, "Bearer wrong"),
        (401, "PUT", NORTH, 100, "Bearer wrong"),
        (403, "POST", f"{NORTH}/scada", 100, reader),
        (404, "POST", "/v1/farms/unknown/scada", 100),
        (413, "POST", f"{NORTH}/scada", MIB + 1),
        (413, "PUT", NORTH, 4 * MIB + 1),
    ]:
        with headers_only(api, *request) as status:
            assert status() == expected, request


def test_the_limit_is_exact_however_the_body_is_sent(api):
    for body, expected in ((FULL, 200), (FULL + b"\n", 413)):
        for sent in (
            {"content": body},
            {"content": iter([body[:1000], body[1000:]])},
            {"content": gzip.compress(body), "headers": GZIP},
            {"content": gzip.compress(body[:9]) + gzip.compress(body[9:]), "headers": GZIP},
            {"content": gzip.compress(body)},
            {"content": zipped(body)},
        ):
            assert api.post(f"{NORTH}/scada", **sent).status_code == expected


def test_packing_twice_or_as_parquet_does_not_raise_the_limit(api):
    constant = pd.DataFrame({"time": np.zeros(MIB), "power": 1.0}).to_parquet()
    for body in (gzip.compress(FULL * 2), zipped(CSV, FULL), zipped(zipped(FULL * 2)), constant):
        reply = api.post(f"{NORTH}/scada", content=gzip.compress(body), headers=GZIP)
        assert reply.status_code == 413 and "1 MiB" in reply.json()["detail"]


def test_a_damaged_or_unknown_encoding_is_named(api):
    for body in (CSV.encode(), gzip.compress(CSV.encode())[:-9]):
        reply = api.post(f"{NORTH}/scada", content=body, headers=GZIP)
        assert reply.status_code == 400 and "gzip" in reply.json()["detail"]
    reply = api.post(f"{NORTH}/scada", content=CSV, headers={"Content-Encoding": "br"})
    assert (reply.status_code, reply.headers["accept-encoding"]) == (415, "gzip")


def test_a_body_that_stops_arriving_is_given_up(api, monkeypatch):
    monkeypatch.setattr(bodies, "STALL_SECONDS", 0.05)
    with headers_only(api, "POST", f"{NORTH}/scada", 100) as status:
        assert status() == 408


def test_two_uploads_are_parsed_at_once_while_the_server_answers_others(api, monkeypatch):
    parsing, go_on, accept = [], threading.Event(), intake.accept_scada

    def held(*args):
        parsing.append(args)
        go_on.wait(60)
        return accept(*args)

    monkeypatch.setattr(intake, "accept_scada", held)
    monkeypatch.setattr(bodies, "OPEN_UPLOADS", 4)
    with ThreadPoolExecutor(5) as pool:
        posts = [pool.submit(api.post, f"{NORTH}/scada", content=CSV) for _ in range(5)]
        (refused,) = wait_for(lambda: len(parsing) > 1 and [p.result() for p in posts if p.done()])
        assert api.get(f"{NORTH}/alerts").status_code == 200
        at_once = len(parsing)
        go_on.set()
    assert at_once == 2
    assert refused.headers["retry-after"] == "5"
    assert sorted(post.result().status_code for post in posts) == [200, 200, 200, 200, 503]
