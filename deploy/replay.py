"""Follows the Dockerfile's install steps without a container engine, into FOLDER/TARGET/venv."""

import argparse
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).parents[1]


@dataclass
class Stage:
    base: str
    steps: list[tuple[str, str]] = field(default_factory=list)


def read_stages() -> dict[str, Stage]:
    text = (ROOT / "deploy" / "Dockerfile").read_text().replace("\\\n", "")
    stages: dict[str, Stage] = {}
    for line in text.splitlines():
        word, _, rest = line.partition(" ")
        if word == "FROM":
            base, _, name = rest.split()
            stage = stages[name] = Stage(base)
        elif word.isupper():
            stage.steps.append((word, rest))
    return stages


def replay(target: str, folder: Path) -> None:
    """All stages share one venv, which is what copying each into the image comes to."""
    source, venv = folder / "src", folder / "venv"
    source.mkdir(parents=True)
    stages, environment = read_stages(), dict(os.environ)
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"

    def build(name: str) -> None:
        if name in ("python", "runtime"):  # the operating system
            return
        build(stages[name].base)
        for word, rest in stages[name].steps:
            if word == "ARG":
                environment.setdefault(*rest.split("=", 1))
            elif word == "RUN":
                command = rest.replace("/opt/venv", '"$VENV"')
                subprocess.run(
                    command, shell=True, cwd=source, env=environment | {"VENV": venv}, check=True
                )
            elif word == "COPY" and rest.startswith("--from="):
                build(rest.split()[0].removeprefix("--from="))
            elif word == "COPY":
                *paths, destination = rest.split()
                for path in paths:
                    copy = shutil.copytree if (ROOT / path).is_dir() else shutil.copy
                    copy(ROOT / path, source / destination)

    build(target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("targets", nargs="+", choices=["slim", "cpu", "cuda"])
    given = parser.parse_args()
    for target in given.targets:
        replay(target, given.folder.resolve() / target)
