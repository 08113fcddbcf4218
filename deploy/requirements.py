"""Prints what an image installs, from ./pyproject.toml: `requirements.py slim|inference`."""

import re
import sys
import tomllib
from pathlib import Path


def requirements(kind: str) -> list[str]:
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed, extras = project["dependencies"], project["optional-dependencies"]
    return {
        "slim": [line for line in needed if not re.match(r"torch(?![\w.-])", line)],
        "inference": needed + extras["models"] + extras["tune"],
    }[kind]


if __name__ == "__main__":
    print(*requirements(sys.argv[1]), sep="\n")
