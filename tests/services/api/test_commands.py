"""`rotorwatch serve` and `rotorwatch keys`."""

import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.services.api.serving import NORTH, bearer

ROTORWATCH = Path(sys.executable).with_name("rotorwatch")


@contextmanager
def served(folder, stop):
    """Gives a client, and what was printed before the address."""
    command = [ROTORWATCH, "serve", "--data-dir", folder / "data", "--port", "0"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            printed = ""
            while not (url := re.search(r"http://127\.0\.0\.1:\d+", printed)):
                printed += (line := process.stdout.readline())
                assert line, (folder / "log").read_text()
            with httpx.Client(base_url=url[0], timeout=60, trust_env=False) as client:
                yield client, printed
        finally:
            process.send_signal(stop)
        assert process.wait(60) == 0
    assert "Traceback" not in (folder / "log").read_text()


def test_serve_starts_closed_prints_a_key_once_and_stops_cleanly(tmp_path):
    with served(tmp_path, signal.SIGTERM) as (api, printed):
        key = bearer(re.search(r"rw_\S+", printed)[0])
        assert api.put(NORTH, json={}).status_code == 401
        assert api.put(NORTH, json={}, headers=key).status_code == 200
    with served(tmp_path, signal.SIGINT) as (api, printed):
        assert "rw_" not in printed
        assert api.get(NORTH, headers=key).status_code == 200


def test_a_port_in_use_is_told_before_anything_is_made(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, printed = cli("serve", "--data-dir", tmp_path / "data", "--port", port)
    assert status == 2 and f"Port {port} is in use" in printed
    assert not (tmp_path / "data").exists()


def test_keys_are_created_listed_and_revoked(api, cli, settings, monkeypatch):
    monkeypatch.setenv("ROTORWATCH_DATA_DIR", str(settings.data_dir))
    if settings.database_url:
        monkeypatch.setenv("ROTORWATCH_DATABASE_URL", settings.database_url.get_secret_value())
    _, printed = cli("keys", "create", "--role", "read", "--farm", "north", "--name", "[red]desk")
    secret = printed.splitlines()[0]
    assert api.get(NORTH, headers=bearer(secret)).status_code == 200
    _, listed = cli("keys", "list")
    assert re.search(r"1 +\[red\]desk +read +north", listed) and secret not in listed
    assert cli("keys", "revoke", 1)[0] == 0
    assert api.get(NORTH, headers=bearer(secret)).status_code == 401
    assert cli("keys", "revoke", 2)[0] == 2
    assert cli("keys", "create", "--role", "read", "--farm", "a b")[0] == 2
