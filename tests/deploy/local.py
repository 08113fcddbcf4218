"""The containers of a rendered chart or of the Compose file, as processes of this machine.

Only addresses and paths are changed: each container gets its own /tmp and any free loopback port.
"""

import base64
import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import httpx
import yaml

from deploy.manifests import ROOT
from tests.services.servers import wait_for
from tests.services.stack import ROTORWATCH

NOT_IN_SLIM = ["torch", "lightgbm", "optuna", "sklearn"]


@dataclass
class Container:
    image: str
    args: list
    env: dict
    probes: list = field(default_factory=list)  # a command, or the path of a URL
    files: dict = field(default_factory=dict)


def expanded(text, env):
    return re.sub(r"\$\((\w+)\)", lambda found: env[found[1]], text)


def from_chart(manifests, pod, container, secrets=None):
    """As the kubelet resolves it. `secrets` are those that the operator made."""
    secrets = (secrets or {}) | {
        made["metadata"]["name"]: {k: base64.b64decode(v).decode() for k, v in made["data"].items()}
        for made in manifests.of("Secret")
    }
    env = {}
    for source in container.get("envFrom", []):
        env |= manifests.named("ConfigMap", source["configMapRef"]["name"])["data"]
    for entry in container["env"]:
        if "value" in entry:
            env[entry["name"]] = expanded(entry["value"], env)
        elif secret := entry["valueFrom"].get("secretKeyRef"):
            env[entry["name"]] = secrets[secret["name"]][secret["key"]]
    volumes = {volume["name"]: volume for volume in pod.get("volumes", [])}
    files = {
        f"{mount['mountPath']}/{name}": text
        for mount in container.get("volumeMounts", [])
        if (source := volumes.get(mount["name"], {}).get("configMap"))
        for name, text in manifests.named("ConfigMap", source["name"])["data"].items()
    }
    probes = [
        probe["exec"]["command"] if "exec" in probe else probe["httpGet"]["path"]
        for name, probe in container.items()
        if name.endswith("Probe") and "tcpSocket" not in probe
    ]
    args = [expanded(arg, env) for arg in container.get("args", [])]
    return Container(container["image"], args, env, probes, files)


def compose_services(variables):
    def value(found):
        name, rule, text = found.groups()
        return variables[name] if rule == "?" else variables.get(name, text)

    text = (ROOT / "docker-compose.yml").read_text()
    return yaml.safe_load(re.sub(r"\$\{(\w+):([?-])([^}]*)\}", value, text))["services"]


def from_compose(service, addresses):
    probes = [service["healthcheck"]["test"][1:]] if "healthcheck" in service else []
    return Container(
        service["image"], service["command"], service["environment"] | addresses, probes
    )


class Process:
    def __init__(self, container, folder):
        self.container, self.folder, self.port = container, folder, "0"
        for name in ("tmp", "blocked"):
            (folder / name).mkdir(parents=True)
        for path, text in container.files.items():
            (mounted := Path(self._local(path))).parent.mkdir(parents=True, exist_ok=True)
            mounted.write_text(text)
        target = container.image.rpartition("-")[2]
        self.env = container.env | {"OMP_NUM_THREADS": "1", "HOME": str(folder / "tmp")}
        if images := os.environ.get("ROTORWATCH_TEST_IMAGES"):  # `make replay-images`
            programs = Path(images, target, "venv", "bin")
        else:
            programs = Path(sys.executable).parent
            self.env["PYTHONPATH"] = str(folder / "blocked")
            for name in NOT_IN_SLIM if target == "slim" else ():
                (folder / "blocked" / f"{name}.py").write_text(
                    "raise ModuleNotFoundError(__name__)"
                )
        self.env["PATH"] = f"{programs}:{os.defpath}"
        with (folder / "log").open("w") as log:
            self.popen = subprocess.Popen(
                [programs / ROTORWATCH.name, *map(self._local, container.args)],
                env=self.env,
                cwd=folder / "tmp",
                stdout=log,
                stderr=log,
            )

    def _local(self, word):
        word = re.sub(r"/(tmp|etc)/", lambda found: f"{self.folder}{found[0]}", word)
        word = re.sub(r"(^|(?<=127.0.0.1:))8000\b", self.port, word)
        return word.replace("0.0.0.0", "127.0.0.1")

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def await_log(self, pattern):
        def said():
            assert self.popen.poll() is None, self.log
            return re.search(pattern, self.log)

        return wait_for(said)

    def await_start(self):
        if self.container.args[0] == "serve":
            self.port = self.await_log(r"Serving on \S+:(\d+)\n")[1]
        else:
            self.await_log(" ready")

    def await_success(self):
        assert self.popen.wait(240) == 0, self.log

    def probe(self):
        """Whether each probe passes."""
        return [
            httpx.get(self.url + probe, trust_env=False, timeout=240).is_success
            if isinstance(probe, str)
            else not subprocess.run(list(map(self._local, probe)), env=self.env).returncode
            for probe in self.container.probes
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()
