"""Collects the public surface of the installed Rotorwatch, mostly by using it as a user would.

At a release, `python -m tests.surface.collect VERSION` pins what no earlier snapshot holds.
"""

import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
import types
import typing
from pathlib import Path

import httpx
import pandas as pd
import pyarrow.parquet as pq
import typer
import yaml

import rotorwatch
import rotorwatch_services
from rotorwatch.farm.config import FarmConfig
from rotorwatch.models import plugin
from rotorwatch_services.cli.main import app
from rotorwatch_services.scheduler.stages import STAGES
from rotorwatch_services.settings import Settings
from tests.farms import BEARING, OIL, WINDINGS, day, failure_log, heated, toy_farm
from tests.surface import snapshot

_PACKAGES = [Path(package.__file__).parent for package in (rotorwatch, rotorwatch_services)]
_CHART = _PACKAGES[0].parents[1] / "deploy" / "helm" / "rotorwatch"
_KEY = "admin-key-of-the-surface"

# The members that the manual names. Those of Alert and Assessment are all public.
_MEMBERS = {
    "ScanResult": "alerts assessments train_until notes unmonitored health quality",
    "PlanResult": "jobs summary expected_cost_eur notes",
    "EvaluationResult": "summary measures notes",
    "Hourly": "measured values position",
    "Model": "name params seed weights uses_fleet memory_hours rows predict_spread diagnostics "
    "_fit _predict fit_weights fine_tune_weights predict_expected",
}


def collect(folder):
    """The whole surface. `folder` is for the files of a small farm and its results."""
    _write_farm(folder)
    return dict(
        [
            *_command("command", typer.main.get_command(app)),
            *_schema("config", FarmConfig.model_json_schema(), is_input=True),
            *_schema("helm", json.loads((_CHART / "values.schema.json").read_bytes())),
            *_schema("setting", Settings.model_json_schema(), is_input=True),
            *_in_source("environment", r'"(ROTORWATCH_[A-Z_]*[A-Z])\b'),
            *_in_source("event", r'"([a-z]+\.[a-z]+(?:ed|wn))"'),
            *((f"stage {name}", f"on queue {stage.queue}") for name, stage in STAGES.items()),
            *_python("python", rotorwatch),
            *_python("python models.plugin", plugin),
            *_output_files(folder),
            *_server(folder),
        ]
    )


def _allows(name, members):
    if members:
        yield f"{name} allows", " | ".join(sorted(set(map(str, members))))


def _required(name, required):
    if required:
        yield f"{name} required", "yes"


def _command(name, command):
    yield name, "command"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for param in command.params:
        flags, hint = [*param.opts, *param.secondary_opts], param.type_descriptor.annotation
        is_choice = typing.get_origin(hint) is typing.Literal
        for flag in [f"argument{arguments.index(param) + 1}"] if param in arguments else flags:
            yield f"{name} {flag}", _type(hint)
            yield from _allows(f"{name} {flag}", typing.get_args(hint) if is_choice else ())
            yield from _required(f"{name} {flag}", param.required)
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", subcommand)


def _schema(name, schema, root=None, is_input=False):
    """The entries of a JSON Schema. References are followed, so class names do not matter."""
    root = root or schema
    options = list(_alternatives(schema, root))
    kinds = {kind for each in options for kind in _listed(each.get("type", "any"))}
    formats = {f"({each['format']})" for each in options if "format" in each}
    yield name, " ".join([" | ".join(sorted(kinds)), *sorted(formats)])
    values = [each.get("enum", [each["const"]] if "const" in each else []) for each in options]
    yield from _allows(name, [value for each in values for value in each])
    for each in options:
        for field, inner in each.get("properties", {}).items():
            yield from _schema(f"{name} {field}", inner, root, is_input)
            yield from _required(f"{name} {field}", is_input and field in each.get("required", ()))
        inners = {"[]": each.get("items"), "*": each.get("additionalProperties")}
        inners["*"] = next(iter(each.get("patternProperties", {}).values()), inners["*"])
        inners |= {f"[{n}]": inner for n, inner in enumerate(each.get("prefixItems", ()))}
        for word, inner in (inners | {"(key)": each.get("propertyNames")}).items():
            if isinstance(inner, dict):
                yield from _schema(f"{name} {word}", inner, root, is_input)


def _alternatives(schema, root):
    if "$ref" in schema:
        target = root
        for step in schema["$ref"].split("/")[1:]:
            target = target[step]
        yield from _alternatives(target, root)
    elif inners := schema.get("anyOf") or schema.get("oneOf"):
        for inner in inners:
            yield from _alternatives(inner, root)
    else:
        yield schema


def _listed(value):
    return value if isinstance(value, list) else [value]


def _in_source(name, pattern):
    """Names that only exist as string literals."""
    paths = (path for package in _PACKAGES for path in package.rglob("*.py"))
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    yield from _allows(name, re.findall(pattern, text))


def _python(name, module):
    for word in module.__all__:
        value, path = getattr(module, word), f"{name} {word}"
        if inspect.isfunction(value):
            yield from _function(path, value)
        elif inspect.isclass(value):
            yield path, "exception" if issubclass(value, Exception) else "class"
            if word in _MEMBERS:
                yield from _members(path, value, _MEMBERS[word].split())
            elif word in ("Alert", "Assessment"):
                yield from _fields(path, value)
        else:
            yield path, "value"


def _function(name, function):
    hints = typing.get_type_hints(function)
    yield name, f"function -> {_type(hints['return'])}"
    for n, (word, param) in enumerate(inspect.signature(function).parameters.items()):
        if word != "self":
            keyword = param.kind is param.KEYWORD_ONLY
            yield f"{name} {word}", "keyword" if keyword else f"parameter {n}"
            yield from _allows(f"{name} {word}", _type(hints[word]).split(" | "))
            yield from _required(f"{name} {word}", param.default is param.empty)


def _members(name, cls, words):
    hints = inspect.get_annotations(cls)
    for word in words:
        member = getattr(cls, word, None)
        if inspect.isfunction(member):
            yield from _function(f"{name} {word}", member)
        elif isinstance(member, property):
            yield f"{name} {word}", _type(typing.get_type_hints(member.fget)["return"])
        elif word in hints:
            yield f"{name} {word}", _type(hints[word])
        elif word in cls.__init__.__code__.co_names:
            yield f"{name} {word}", "attribute"


def _fields(name, cls):
    for word, hint in typing.get_type_hints(cls).items():
        if not word.startswith(("_", "model_")):
            yield f"{name} {word}", _type(hint)
            for inner in filter(_is_ours, (hint, *typing.get_args(hint))):
                yield from _fields(f"{name} {word}", inner)


def _is_ours(hint):
    return inspect.isclass(hint) and hint.__module__.startswith("rotorwatch")


def _type(hint):
    """An annotation in words, without the names of internal classes."""
    origin, inners = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return " | ".join(sorted({_type(inner) for inner in inners}))
    if origin is typing.Literal:
        return type(inners[0]).__name__
    if origin in (list, tuple, dict, typing.ClassVar):
        return f"{_type(origin)}[{', '.join(map(_type, inners))}]"
    word = getattr(origin or hint, "__name__", "...")
    return "object" if _is_ours(hint) and word not in rotorwatch.__all__ + plugin.__all__ else word


def _write_farm(folder):
    """With a repaired fault and an open one, so that no output column is empty."""
    farm = heated(toy_farm(3, 190), "T2", [OIL, BEARING], 10, 105, 140, ramp_days=20)
    heated(farm, "T1", WINDINGS, 12, 150, ramp_days=40).to_parquet(folder / "scada.parquet")
    failure_log(("T2", 140, "gearbox")).to_csv(folder / "failures.csv", index=False)
    (folder / "farm.yaml").write_text(yaml.safe_dump({"model": {"name": "linear"}}))


def _run(*args):
    assert not app([str(each) for each in args], standalone_mode=False)


def _farm_arguments(folder):
    files = "--failures", folder / "failures.csv", "--config", folder / "farm.yaml"
    return folder / "scada.parquet", *files, "--train-until", day(90).date()


def _output_files(folder):
    out = folder / "out"
    _run("scan", *_farm_arguments(folder), "--out", out / "scan")
    _run("plan", out / "scan", "--out", out / "plan")
    _run("evaluate", *_farm_arguments(folder), "--cases", 1, "--out", out / "evaluate")
    _run("convert", folder / "scada.parquet", "--out", out / "convert" / "table.parquet")
    _run("simulate", "--turbines", 1, "--days", 2, "--out", out / "simulate")
    for path in sorted(out.rglob("*.*")):
        name = f"file {path.relative_to(out).as_posix()}"
        yield name, "file"
        if path.suffix == ".parquet":
            for column in pq.read_schema(path):
                kind = str(getattr(column.type, "value_type", column.type))
                yield f"{name} {column.name}", kind.removeprefix("large_")
        elif path.suffix == ".csv":
            for column, cells in pd.read_csv(path).items():
                yield from _values(f"{name} {column}", cells.dropna().tolist())
        elif path.suffix == ".json":
            content = json.loads(path.read_bytes())
            content.pop("config", None)  # pinned from its schema
            yield from _values(name, [content])


def _values(name, values):
    """The types seen among JSON or CSV values. Nulls do not count."""
    kinds = [_value_type(each) for each in values if each is not None]
    yield name, " | ".join(sorted(set(kinds))) or snapshot.UNKNOWN
    objects = [each for each in values if isinstance(each, dict)]
    for key in dict.fromkeys(key for each in objects for key in each):
        yield from _values(f"{name} {key}", [each[key] for each in objects if key in each])
    if items := [item for each in values if isinstance(each, list) for item in each]:
        yield from _values(f"{name} []", items)


def _value_type(value):
    if isinstance(value, str):
        return "time" if re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z", value) else "text"
    return "number" if type(value) in (int, float) else type(value).__name__


def _server(folder):
    """The routes, and the metrics after a scan, from `rotorwatch serve`."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("ROTORWATCH_")}
    command = Path(sys.executable).with_name("rotorwatch")
    with subprocess.Popen(
        [command, "serve", "--port", "0", "--data-dir", folder / "server"],
        env=environment | {"ROTORWATCH_ADMIN_KEY": _KEY},
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            url = next(line.split()[-1] for line in server.stdout if line.startswith("Serving on"))
            target = "--url", url, "--farm", "north", "--key", _KEY
            _run("push", *_farm_arguments(folder), *target, "--scan")
            headers = {"Authorization": f"Bearer {_KEY}"}
            with httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as client:
                openapi, metrics = client.get("/openapi.json").json(), client.get("/metrics").text
        finally:
            server.terminate()
            server.communicate()
    yield from _routes(openapi)
    for metric, kind in re.findall(r"^# TYPE (\w+) (\w+)", metrics, re.M):
        samples = " ".join(re.findall(rf"^{metric}\{{.*", metrics, re.M))
        labels = sorted(set(re.findall(r'(\w+)="', samples)))
        yield f"metric {metric}", f"{kind} by ({', '.join(labels)})"
    yield from _allows("queue", re.findall(r'queue="(\w+)"', metrics))


def _routes(openapi):
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            name = f"route {method.upper()} {path}"
            yield name, "route"
            for param in operation.get("parameters", ()):
                own = f"{name} {param['in']}:{param['name']}"
                yield from _schema(own, param["schema"], openapi, is_input=True)
                yield from _required(own, param.get("required"))
            bodies = {"body": operation.get("requestBody"), **operation["responses"]}
            for word, body in bodies.items():
                if body is None:
                    continue
                yield f"{name} {word}", "request" if word == "body" else "reply"
                yield from _required(f"{name} {word}", body.get("required"))
                for media, content in body.get("content", {}).items():
                    own = f"{name} {word} {media.removeprefix('application/')}"
                    yield from _schema(own, content.get("schema", {}), openapi, word == "body")


if __name__ == "__main__":
    [version] = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        current, released = collect(Path(scratch)), snapshot.read()
    if found := snapshot.breaks(released, current):
        sys.exit("\n".join(found))
    if (path := snapshot.FOLDER / f"{version}.txt").exists():
        sys.exit(f"{path} exists, and a snapshot is never rewritten.")
    snapshot.write({k: kind for k, kind in current.items() if released.get(k) != kind}, path)
