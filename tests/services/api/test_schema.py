"""The OpenAPI schema, and requests generated from it."""

import subprocess
import sys
from pathlib import Path

from rotorwatch_services import addresses
from tests.services.api.serving import ADMIN_KEY, fill, sqlite_only

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]


@sqlite_only
def test_every_reply_is_typed_and_every_closed_route_says_so(api):
    for path, operations in api.get("/openapi.json").json()["paths"].items():
        for operation in operations.values():
            assert not path.startswith("/v1/") or operation["security"] == [{"HTTPBearer": []}]
            for status, reply in operation["responses"].items():
                if status != "204":
                    ((media_type, content),) = reply["content"].items()
                    is_file = media_type.startswith("text/") or path.endswith(".xlsx")
                    assert "$ref" in content["schema"] or is_file, path
                if status >= "400":
                    assert content["schema"]["$ref"].endswith("/Problem"), (path, status)


def test_generated_requests_get_documented_replies_and_no_server_error(
    api, idle, tmp_path, monkeypatch
):
    monkeypatch.setattr(addresses, "look_up", lambda name: [])  # it makes up hosts for webhooks
    # Real names and ids, or nearly every request would end at 404.
    known = {f"path.{name}": value for name, value in fill(api, idle, "north", "T1").items()}
    lines = [f'"{name}" = {value!r}' for name, value in known.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        str(api.base_url.join("/openapi.json")),
        f"--header=Authorization: Bearer {ADMIN_KEY}",
        f"--checks={','.join(CHECKS)}",
        "--phases=examples,fuzzing",
        "--max-examples=10",
        "--seed=1",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--request-timeout=60",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
