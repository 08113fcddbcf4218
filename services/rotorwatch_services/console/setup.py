"""Creating a farm, correcting its column mapping, and changing its settings."""

import hashlib
import re
from contextlib import suppress
from functools import cache
from typing import Any, get_args
from zoneinfo import available_timezones

import sqlalchemy as sa
import yaml
from fastapi import APIRouter, Request, Response

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import dump_config, parse_config
from rotorwatch.farm.signals import UNASSIGNED, Quantity, Signal
from rotorwatch.reading.meaning.units import conversion, units_of
from rotorwatch.reading.review import ColumnReview, Sureness, review_columns
from rotorwatch_services.access.identity import FARM_NAME
from rotorwatch_services.api.auth import AdminFarm, AppRuntime, Caller, ReadFarm
from rotorwatch_services.api.fields import storable_document
from rotorwatch_services.console.costs import edited_costs
from rotorwatch_services.console.guards import Form
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.db.tables import batches
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms.records import Farm, all_farms
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.uploads.batches import posted

router = APIRouter()

_REVIEWED_BATCHES, _REVIEWED_BYTES = 50, 4 * 2**20  # packed


@router.get("/new-farm")
def new_farm_page(request: Request, key: Caller) -> Response:
    key.require("admin")
    return render(request, "new_farm.html", zones=_zones())


@router.post("/new-farm")
def create_farm(key: Caller, form: Form, runtime: AppRuntime) -> Response:
    name = form.get("farm", "").strip()
    key.require("admin", name)
    if not re.fullmatch(FARM_NAME, name):
        raise InputError("Short name: give up to 63 letters, digits, '.', '_' and '-'.")
    content = {**_typed(form, "name", "timezone"), "maintenance": _typed(form, "site")}
    config = parse_config(content, "New farm")
    with runtime.engine.begin() as db:
        if any(farm.name == name for farm in all_farms(db)):
            raise ConflictError(f"There is a farm {name!r} already; choose another short name.")
        return see(f"{home_of(configure(db, name, config, key.name))}/upload")


@router.get(f"{FARM_PAGES}/mapping")
def mapping_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, saved: bool = False
) -> Response:
    """The doubtful columns come first."""
    reviews = _reviews(runtime, farm)
    names = sorted(reviews, key=lambda name: get_args(Sureness).index(reviews[name].sureness))
    columns = [
        (_field(name), name, farm.config.columns[name], reviews[name], _line(reviews[name].course))
        for name in names
    ]
    quantities = get_args(Quantity)
    return render(
        request, "mapping.html", farm, columns=columns, quantities=quantities, saved=saved
    )


@router.post(f"{FARM_PAGES}/mapping")
def save_mapping(farm: AdminFarm, key: Caller, form: Form, runtime: AppRuntime) -> Response:
    """Columns that arrived after the page was shown stay as they are."""
    columns = {
        name: _edited(name, signal, form) if f"{_field(name)}.quantity" in form else signal
        for name, signal in farm.config.columns.items()
    }
    return _save(runtime, farm, key, farm.config.model_dump() | {"columns": columns}, "mapping")


@router.get(f"{FARM_PAGES}/settings")
def settings_page(request: Request, farm: ReadFarm, saved: bool = False) -> Response:
    text = dump_config(farm.config).partition("\n")[2]  # less the line on --config
    return render(request, "settings.html", farm, zones=_zones(), text=text, saved=saved)


@router.post(f"{FARM_PAGES}/settings")
def save_settings(farm: AdminFarm, key: Caller, form: Form, runtime: AppRuntime) -> Response:
    content = farm.config.model_dump()
    content.update(_typed(form, "name", "timezone", "rated_power_kw"))
    content["schedule"] |= _typed(form, "scan_cron")
    return _save(runtime, farm, key, content, "settings")


@router.post(f"{FARM_PAGES}/settings/yaml")
def save_yaml(farm: AdminFarm, key: Caller, form: Form, runtime: AppRuntime) -> Response:
    text = form.get("yaml", "")
    try:
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError("farm.yaml: write values out in place of aliases.")
        content = storable_document(yaml.safe_load(text))
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"farm.yaml: {' '.join(str(error).split())}") from None
    return _save(runtime, farm, key, content, "settings")


@router.post(f"{FARM_PAGES}/plan/costs")
def save_costs(farm: AdminFarm, key: Caller, form: Form, runtime: AppRuntime) -> Response:
    maintenance = edited_costs(farm.config, form)
    return _save(
        runtime, farm, key, farm.config.model_dump() | {"maintenance": maintenance}, "plan"
    )


def _reviews(runtime: Runtime, farm: Farm) -> dict[str, ColumnReview]:
    """From the latest uploads, since the stored samples lack the columns that are not used."""
    sizes = sa.select(batches.c.id, sa.func.length(batches.c.body))
    readable = batches.c.state.in_(["pending", "merged"])
    latest = sizes.filter_by(farm_id=farm.id, kind="scada").where(readable)
    chosen, room = list[int](), _REVIEWED_BYTES
    with runtime.engine.connect() as db:
        uploads = db.execute(latest.order_by(batches.c.id.desc()).limit(_REVIEWED_BATCHES)).all()
        for batch_id, size in uploads:
            if size <= room:
                chosen.append(batch_id)
                room -= size
        chosen = chosen or [batch_id for batch_id, _ in sorted(uploads, key=lambda row: row[1])[:1]]
        payloads = [posted(db, batch_id) for batch_id in reversed(chosen)]
    for attempt in payloads, payloads[-1:]:  # uploads that were sound apart can clash together
        with suppress(InputError):
            return review_columns(attempt, farm.config)
    return review_columns([], farm.config)


def _line(course: tuple[float, ...]) -> str:
    """The points of a polyline that fills 100 by 20."""
    if len(course) < 2:
        return ""
    low, height = min(course), (max(course) - min(course)) or 1
    step = 100 / (len(course) - 1)
    return " ".join(
        f"{n * step:.1f},{19 - 18 * (y - low) / height:.1f}" for n, y in enumerate(course)
    )


def _save(runtime: Runtime, farm: Farm, key: Caller, content: Any, page: str) -> Response:
    config = parse_config(content, "Not saved")
    try:
        storable_document(config.model_dump())
    except ValueError as error:
        raise InputError(f"Not saved: the configuration {error}.") from None
    with runtime.engine.begin() as db:
        configure(db, farm.name, config, key.name)
    runtime.send("ingestion", "merge", farm.id)
    return see(f"{home_of(farm)}/{page}?saved=1")


def _edited(column: str, old: Signal | None, form: dict[str, str]) -> dict[str, Any] | None:
    """None ignores the column."""
    signal, quantity, unit, component, part = (
        form.get(f"{_field(column)}.{name}", "").strip()
        for name in ("signal", "quantity", "unit", "component", "part")
    )
    if not quantity:
        return None
    known: Quantity | None = next((q for q in get_args(Quantity) if q == quantity), None)
    if known and (old is None or (old.quantity, old.unit) != (known, unit)):
        _require_unit(column, known, unit)
    if (
        old
        and part == old.part == UNASSIGNED
        and (component != old.component or quantity != old.quantity)
    ):
        part = ""  # it is no longer by itself
        component = "" if component == old.component else component
    return {
        "signal": signal or column,
        "quantity": quantity,
        "unit": unit,
        "component": component or None,
        "part": part or None,
        "bounds": old.bounds if old and old.quantity == quantity else None,
    }


def _require_unit(column: str, quantity: Quantity, unit: str) -> None:
    """Before saving: the stored files are read again, and all would be refused."""
    if conversion(quantity, unit, None) is None:
        units = ", ".join(units_of(quantity))
        raise InputError(f"Column {column!r}: the unit {unit!r} does not suit; use one of {units}.")


def _field(column: str) -> str:
    """A column's name may hold what a form would alter, such as a line break."""
    return hashlib.sha256(column.encode(errors="replace")).hexdigest()[:12]


def _typed(form: dict[str, str], *names: str) -> dict[str, str | None]:
    return {name: form[name].strip() or None for name in names if name in form}


@cache
def _zones() -> list[str]:
    return sorted(available_timezones())
