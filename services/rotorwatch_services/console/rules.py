"""A farm's rules and temperature limits: the list, the editor with its preview, and the limits."""

from typing import Any

from fastapi import APIRouter, Request, Response

from rotorwatch.detection.breaches.table import WHY_UNKNOWN
from rotorwatch.errors import InputError
from rotorwatch.farm.expression import written
from rotorwatch.farm.limits import LimitSettings, keys_of
from rotorwatch.farm.ready_rules import ready_rules
from rotorwatch.farm.rules import Rule
from rotorwatch.farm.signals import MEASURES, SYSTEMS
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.api import rules as routes
from rotorwatch_services.api.auth import AppRuntime, Caller, OperateFarm, ReadFarm
from rotorwatch_services.api.fields import Text
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.corrections.rules import existing_rule
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.scans import request_scan

router = APIRouter(prefix=FARM_PAGES)


@router.get("/rules")
def rules_page(request: Request, farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        raised = list(load_alerts(db, farm.id, kind="rule").values())
        turbines = list(turbines_of(db, farm.id))
        is_waiting = marks.pending(db, farm.id, "check") is not None
    temperatures = [signal for signal in farm.config.signals.values() if signal.is_temperature]
    return render(
        request,
        "rules.html",
        farm,
        raised=raised,
        is_waiting=is_waiting,
        ready=[rule for rule in ready_rules(farm.config) if not farm.config.rule_named(rule.name)],
        turbines=turbines,
        temperatures=[
            (each.signal, LimitSettings().limit_c(each), farm.config.limits.limit_c(each))
            for each in temperatures
        ],
        limit_keys=sorted({key for each in temperatures for key in keys_of(each)}),
    )


@router.get("/rules/edit")
def editor_page(request: Request, farm: ReadFarm, name: Text = "", ready: Text = "") -> Response:
    """For the saved rule `name`, or for a new one, which may start from a `ready` one."""
    offered = {rule.name: rule for rule in ready_rules(farm.config)}
    rule = existing_rule(farm, name) if name else offered.get(ready)
    defaults = {key: field.default for key, field in Rule.model_fields.items()}
    signals = [
        (written(signal.signal), MEASURES[signal.quantity].unit or signal.unit)
        for signal in farm.config.signals.values()
    ]
    return render(
        request,
        "rule_editor.html",
        farm,
        saved_as=name,
        rule=dict(rule) if rule else defaults | {"name": "", "when": ""},
        signals=signals,
        components=(*farm.config.components, *SYSTEMS),
    )


@router.post("/rules/preview")
def preview(request: Request, farm: OperateFarm, form: Form, runtime: AppRuntime) -> Response:
    rule = _rule_of(form | {"name": form.get("name", "").strip() or "Unnamed"})
    shown = routes.preview_rule(farm, rule, runtime)
    return render(
        request, "rule_preview.html", farm, preview=shown, rule=rule, why_unknown=WHY_UNKNOWN
    )


@router.post("/rules")
def save_rule(farm: OperateFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    if saved_as := form.get("saved_as"):
        routes.replace_rule(farm, saved_as, _rule_of(form), key, runtime)
    else:
        routes.add_rule(farm, _rule_of(form), key, runtime)
    return _after_edit(farm, runtime)


@router.post("/rules/delete")
def delete_rule(farm: OperateFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    routes.delete_rule(farm, form.get("saved_as", ""), key, runtime)
    return _after_edit(farm, runtime)


@router.post("/limits")
def save_limit(farm: OperateFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    """Sets one limit, or with `remove` returns it to what would apply without it."""
    section, _, owner = form.get("place", "max_c").partition(".")
    content: dict[str, Any] = farm.config.limits.model_dump()
    if section not in ("max_c", "types", "turbines"):
        raise InputError("place: choose the whole farm, a type or a turbine.")
    limits = content[section] if section == "max_c" else content[section].setdefault(owner, {})
    if "remove" in form:
        limits.pop(form.get("key"), None)
    else:
        limits[form.get("key", "")] = form.get("limit_c", "").strip() or None
    if not limits and section != "max_c":
        del content[section][owner]
    routes.put_limits(farm, filled(LimitSettings, content), key, runtime)
    return _after_edit(farm, runtime)


def _rule_of(form: dict[str, str]) -> Rule:
    typed = {name: text for name, text in form.items() if text.strip() or name == "when"}
    turbines = [name.strip() for name in form.get("turbines", "").split(",") if name.strip()]
    return filled(Rule, typed | {"turbines": turbines})


def _after_edit(farm: Farm, runtime: Runtime) -> Response:
    """A farm that is being scanned is checked at once."""
    if farm.judged_until is not None:
        request_scan(runtime, farm.name)
    return see(f"{home_of(farm)}/rules")
