"""`make docs`: writes docs/reference from the settings, the commands and the public Python API."""

import inspect
import json
import re
import textwrap
import types
import typing
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

import rotorwatch
from rotorwatch.detection.alerts.alert import Severity
from rotorwatch.detection.alerts.registry import kind_titles
from rotorwatch.diagnosis.combine import Cause, Diagnosis, PastEpisode
from rotorwatch.evaluation.evaluate import CASES
from rotorwatch.evaluation.faults import REPORT_SEED
from rotorwatch.farm import maintenance
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models import plugin, registry
from rotorwatch.prognosis.life import Life
from rotorwatch.simulation import simulate
from rotorwatch.tuning.trial import TRIALS
from rotorwatch_services.access.oidc import OidcSettings
from rotorwatch_services.cli.main import app
from rotorwatch_services.settings import Settings

Row = tuple[str, ...]

FOLDER = Path(__file__).parent / "reference"
_NOTICE = "<!-- Written from the code by `make docs`. Change the code, not this page. -->"
_SETTING = "Type", "Default", "Meaning"

# These sections hold only a farm's edits, so their own types do not name the keys.
_EDITS = {
    "maintenance.vessels.NAME": maintenance.Vessel,
    "maintenance.actions.NAME.ACTION": maintenance.Action,
    "maintenance.lives.NAME": maintenance.Weibull,
}
_PACKAGED = "[maintenance.yaml](../../shared/rotorwatch/farm/maintenance.yaml)"
# Read where they are used, not through a settings class.
_OTHER_VARIABLES = {
    "ROTORWATCH_DEVICE": "Where networks run, such as `cpu` or `cuda:1`. Unset: CUDA if present.",
    "ROTORWATCH_KEY": "The API key of `push`, `poll` and `tune`.",
    "ROTORWATCH_PI_USER": "For `poll`: basic authentication at PI.",
    "ROTORWATCH_PI_PASSWORD": "That user's password.",
    "ROTORWATCH_PI_TOKEN": "A bearer token, in place of those two.",
}
# The commands leave these to the library, which they do not import for --help.
_LIBRARY_DEFAULTS = {
    "simulate": {name: p.default for name, p in inspect.signature(simulate).parameters.items()},
    "evaluate": {"cases": CASES, "injection_seed": REPORT_SEED},
    "tune": {"trials": TRIALS},
}
# The public members. Of any other class that is listed, every field is public.
_MEMBERS = {
    "ScanResult": "alerts assessments train_until notes unmonitored health quality energy",
    "Alert": " ".join([*inspect.get_annotations(rotorwatch.Alert), "worst_severity"]),
    "PlanResult": "jobs summary expected_cost_eur notes",
    "EvaluationResult": "summary measures notes",
    "Hourly": "values measured position",
    "Model": "name params_type params seed weights fit_weights predict_expected fine_tune_weights "
    "memory_hours uses_fleet predict_spread diagnostics rows",
    "Section": "",
    "InputError": "",
}
_ALIASES = {
    "Sources": "a path, a DataFrame or a list of them",
    "Source": "a path or a DataFrame",
    "Config": "the path of a `farm.yaml`, or its content as a dict",
    "OnProgress": "a function of the stage's name, the steps done and their total",
    "KindName": ", ".join(f"`{kind}`" for kind in kind_titles()),
    "Severity": ", ".join(f"`{severity}`" for severity in typing.get_args(Severity)),
}


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    blocks = {"settings.md": _settings(), "commands.md": _commands(), "python.md": _python()}
    return {name: "\n\n".join([_NOTICE, *filter(None, b)]) + "\n" for name, b in blocks.items()}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Without the columns that are empty; nothing if there are no rows."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    if not columns:
        return ""
    cells = ([cell.replace("|", r"\|") for cell in row] for row in zip(*columns, strict=True))
    head, *body = (f"| {' | '.join(row)} |" for row in cells)
    return "\n".join([head, "|---" * len(columns) + "|", *body])


def _repeated(rows: Iterable[Row]) -> list[Row]:
    """The rows to describe once for all: for each first cell, its commonest row, if that recurs."""
    counts, commonest = Counter(rows), {}
    for row, _ in counts.most_common():
        commonest.setdefault(row[0], row)
    return [row for row, count in counts.items() if count > 1 and commonest[row[0]] == row]


def _summary(documented: object) -> str:
    return " ".join((documented.__doc__ or "").split())


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "The keys of [`farm.yaml`](../scan.md#farmyaml), then the [environment](#environment). "
        "An unknown key is an error. A key ends in its unit: `_k` is kelvin, `_c` °C, `_ms` m/s, "
        "and a `_share` a fraction. `NAME` stands for a name of yours."
    )
    yield from _section("", FarmConfig)
    yield from _model_parameters()
    yield "## Environment"
    yield "An empty variable counts as unset."
    rows = [
        (f"`{settings.model_config['env_prefix']}{key.strip('`').upper()}`", *rest)
        for settings in (Settings, OidcSettings)
        for key, *rest in _keys(settings)
    ]
    rows += [(f"`{name}`", "text", "", meaning) for name, meaning in _OTHER_VARIABLES.items()]
    yield _table(("Variable", *_SETTING), rows)


def _model_parameters() -> Iterator[str]:
    models = [registry.create_model(ModelSettings(name=name)) for name in registry._BUILT_IN]
    names = {model.params_type: model.name for model in models}
    keys = {params: list(_keys(params, params.__base__.model_fields)) for params in names}
    shared = _repeated((key, kind, text) for own in keys.values() for key, kind, _, text in own)
    yield "## Model parameters"
    yield "The keys of `model.params`, by [model](../method.md#models). Several models share these:"
    yield _table(("Key", "Type", "Meaning"), shared)
    for params in sorted(names, key=lambda params: len(params.__mro__)):
        own = [row for row in keys[params] if (*row[:2], row[3]) not in shared]
        defaults = [f"{row[0]} {row[2]}" for row in keys[params] if row not in own]
        yield f"### `{names[params]}`"
        yield f"Those of `{names[params.__base__]}`, and:" if params.__base__ in names else ""
        yield _table(("Key", *_SETTING), own) or "None."
        yield f"Shared keys, with their defaults: {', '.join(defaults)}." if defaults else ""


def _section(path: str, section: type[BaseModel]) -> Iterator[str]:
    """A table of the section's own keys, then one for each section inside it."""
    inner, whole = {}, []
    for key, field in section.model_fields.items():
        if isinstance(field.default, BaseModel):
            inner[f"{path}.{key}"] = field.annotation
            whole.append(key)
        elif entry := next(_sections_in(field.annotation), None):
            inner[f"{path}.{key}.NAME"] = entry
    inner |= _EDITS if section is maintenance.MaintenanceSettings else {}
    level = "###" if "." in path else "##"
    yield f"{level} `{path}`" if path else "## Top level"
    if path in _EDITS:
        yield f"A value in {_PACKAGED} goes before these defaults."
        whole.append("name")
    else:
        yield re.sub(r"docs/([\w-]+)\.md", r"[\1](../\1.md)", _summary(section))
    yield _table(("Key", *_SETTING), _keys(section, whole))
    for name, each in inner.items():
        yield from _section(name.removeprefix("."), each)


def _sections_in(hint: Any) -> Iterator[type[BaseModel]]:
    if inspect.isclass(hint) and issubclass(hint, BaseModel):
        yield hint
    for argument in typing.get_args(hint):
        yield from _sections_in(argument)


def _keys(section: type[BaseModel], but: Iterable[str] = ()) -> Iterator[Row]:
    for key, field in section.model_fields.items():
        if key in but:
            continue
        if not field.description:
            raise ValueError(f"{section.__name__}.{key} has no description")
        kind = ", ".join(filter(None, [_kind(field.annotation), _range(field.metadata)]))
        default = field.get_default(call_default_factory=True)
        shown = "required" if field.is_required() else _value(default)
        yield f"`{key}`", kind, shown, field.description


def _range(constraints: Sequence[object]) -> str:
    words = {"gt": "over {}", "ge": "{}", "lt": "to below {}", "le": "to {}"}
    limits = {name: getattr(c, name) for name in words for c in constraints if hasattr(c, name)}
    text = " ".join(words[name].format(f"{limit:,.10g}") for name, limit in limits.items())
    return f"{text} or more" if limits.keys() == {"ge"} else text


def _kind(hint: Any) -> str:
    """A type in the words of YAML."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType, typing.Annotated):
        return _kind(arguments[0])
    if origin is typing.Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is tuple:
        return f"list of {_kind(arguments[0])}"
    if origin is dict:
        keys = arguments[0]
        return f"map by {_kind(keys)}" if typing.get_origin(keys) is typing.Literal else "map"
    return {bool: "boolean", int: "integer", float: "number", Path: "path"}.get(hint, "text")


def _value(value: object) -> str:
    if value in (None, "", (), {}):
        return ""
    if isinstance(value, tuple):
        return ", ".join(map(_value, value))
    if isinstance(value, bool):
        return json.dumps(value)
    return f"{value:.6g}" if isinstance(value, float | int) else f"`{value}`"


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield (
        "`rotorwatch --version` prints the version, and every command takes `--help`. "
        "A command exits with 0 when done, and with 2 on bad input or usage."
    )
    commands = {}
    for name, command in typer.main.get_command(app).commands.items():
        group = getattr(command, "commands", {"": command})
        commands |= {f"{name} {word}".strip(): each for word, each in group.items()}
    shared = _repeated(_argument(name, p) for name, each in commands.items() for p in each.params)
    yield "## Common arguments"
    yield "These mean the same in every command that does not describe them itself."
    yield _table(("Argument", "Meaning"), shared)
    for name, command in commands.items():
        yield from _command(name, command, shared)


def _command(name: str, command: Any, shared: Sequence[Row]) -> Iterator[str]:
    usage, common, own = ["rotorwatch", name], [], []
    for param in command.params:
        if (row := _argument(name, param)) not in shared:
            own.append(row)
        if param.required or param.param_type_name == "argument":
            usage.append(_spelled(param) if param.required else f"[{_spelled(param)}]")
        elif row in shared:
            common.append(f"`{param.opts[0]}`")
    yield f"## `{name}`"
    yield f"    {' '.join(usage)}"
    yield " ".join(command.help.split()) + f" Common options: {', '.join(common)}." * bool(common)
    yield _table(("Argument", "Meaning"), own)


def _spelled(param: Any) -> str:
    hint = param.type_descriptor.annotation
    choices = "|".join(typing.get_args(hint)) if typing.get_origin(hint) is typing.Literal else ""
    value = param.metavar or choices or ("" if hint is bool else "N")
    flags = ", ".join(param.opts + param.secondary_opts) * (param.param_type_name == "option")
    return f"{flags} {value}".strip()


def _argument(command: str, param: Any) -> Row:
    default = _LIBRARY_DEFAULTS.get(command, {}).get(param.name, param.default)
    shown = f"`${param.envvar}`" if param.envvar else "" if default is False else _value(default)
    ending = f" Default: {shown}." if shown and not param.required else ""
    return f"`{_spelled(param)}`", f"{param.help or ''}{ending}"


def _python() -> Iterator[str]:
    yield "# Python API"
    yield (
        "The names on this page keep working in later releases. All else in the packages is "
        "internal. `rotorwatch.__version__` is the installed version."
    )
    yield _table(("Type", "Stands for"), ((f"`{name}`", t) for name, t in _ALIASES.items()))
    public = [getattr(rotorwatch, name) for name in rotorwatch.__all__]
    yield "## Functions"
    for function in filter(inspect.isfunction, public):
        yield f"### `{function.__name__}`"
        yield f"```python\nrotorwatch.{_signature(function)}\n```"
        yield from _docstring(function)
    yield "## Classes"
    yield "`Diagnosis`, `Cause`, `PastEpisode` and `Life` are reached through an `Assessment`."
    for cls in (*filter(inspect.isclass, public), Diagnosis, Cause, PastEpisode, Life):
        yield from _class(cls)
    yield "## `rotorwatch.models.plugin`"
    yield (
        "What [a model of your own](../method.md#adding-your-own) may import: `InputError`, the "
        "classes below, and the types `Floats` and `Mask` (NumPy arrays) and `Weights` (a dict of "
        "arrays by name)."
    )
    for cls in plugin.Model, plugin.Hourly, plugin.Section:
        yield from _class(cls)


def _docstring(function: Any) -> Iterator[str]:
    """Its paragraphs as Markdown, with the arguments in a table."""
    for paragraph in inspect.getdoc(function).split("\n\n"):
        heading, _, rest = paragraph.partition(":\n")
        body = textwrap.dedent(rest)
        if heading == "Args":
            lines = re.sub(r"\n +", " ", body).splitlines()
            pairs = (line.split(": ", 1) for line in lines)
            yield _table(("Argument", "Meaning"), ((f"`{name}`", text) for name, text in pairs))
        elif heading == "Example":
            yield f"```python\n{body.replace('>>> ', '')}\n```"
        else:
            yield f"**{heading}:** {body}" if heading in ("Returns", "Raises") else paragraph


def _signature(function: Any) -> str:
    """As the source spells it, since the names of types say more than what they stand for."""
    written = re.search(r"def (.*?\) -> [^:]+):\n", inspect.getsource(function), re.S)[1]
    return re.sub(r'self(, )?|reading\.|"', "", written)


def _class(cls: type) -> Iterator[str]:
    source, rows = inspect.getsource(cls), []
    for name in _MEMBERS.get(cls.__name__, " ".join(inspect.get_annotations(cls))).split():
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, property):
            rows.append((name, _signature(member.fget).split(" -> ")[1], _summary(member)))
        elif inspect.isfunction(member):
            call, result = _signature(member).split(" -> ")
            rows.append((call, result, _summary(member)))
        else:  # an attribute, with the comment at the end of its line
            line = rf"^ +(?:self\.)?{name}: ([^=#\n]+)[^#\n]*(?:# (.*))?"
            hint, comment = re.search(line, source, re.M).groups("")
            rows.append((name, hint.strip().replace("UtcTime", "pd.Timestamp"), comment))
    yield f"### `{cls.__name__}`"
    yield _summary(cls)
    if cls is rotorwatch.Alert:
        yield "[alerts.csv](../scan.md#alertscsv) gives their meanings."
        rows = [(name, hint, "") for name, hint, _ in rows]
    alike = defaultdict(list)
    for name, hint, meaning in rows:
        alike[f"`{hint}`", meaning].append(f"`{name}`")
    yield _table(("Member", "Type", "Meaning"), ((", ".join(n), *k) for k, n in alike.items()))


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for page, text in pages().items():
        (FOLDER / page).write_text(text, encoding="utf-8")
