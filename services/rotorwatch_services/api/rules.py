"""A farm's own rules and its temperature limits. Both are also part of its configuration."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BeforeValidator

from rotorwatch.detection.alerts.rule_preview import Preview
from rotorwatch.farm.limits import LimitSettings
from rotorwatch.farm.rules import Rule
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, Caller, OperateFarm, ReadFarm
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Page, Text, storable_document
from rotorwatch_services.corrections import rules
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.uploads.merge import merge_batches

router = APIRouter(prefix=FARM_PATH, tags=["rules"], responses=ERRORS)

RuleBody = Annotated[Rule, BeforeValidator(storable_document)]


@router.get("/rules", response_model=Page[Rule])
def list_rules(farm: ReadFarm) -> Any:
    """All of them, on one page."""
    return {"items": farm.config.rules, "next": None}


@router.post("/rules", status_code=201, responses=BODY_ERRORS | documented(409))
def add_rule(farm: OperateFarm, rule: RuleBody, key: Caller, runtime: AppRuntime) -> Rule:
    """The next scan checks the whole record against it, and trains nothing for that.

    Episodes that are already over are stored as closed alerts, with no event or notice.
    """
    merge_batches(runtime, farm.id)  # so that its turbines are known
    with runtime.engine.begin() as db:
        rules.add_rule(db, farm, rule, key.name)
    return rule


@router.post("/rules/preview", responses=BODY_ERRORS)
def preview_rule(farm: OperateFarm, rule: RuleBody, runtime: AppRuntime) -> Preview:
    """The alerts that a rule would have raised. It need not be saved, and nothing is stored."""
    merge_batches(runtime, farm.id)
    with runtime.engine.connect() as db:
        return rules.preview_rule(db, get_farm(db, farm.id), rule)


@router.put("/rules/{rule_name:path}", responses=BODY_ERRORS)
def replace_rule(
    farm: OperateFarm, rule_name: Text, rule: RuleBody, key: Caller, runtime: AppRuntime
) -> Rule:
    """The next scan withdraws the alerts that the edited rule would not have raised."""
    with runtime.engine.begin() as db:
        rules.replace_rule(db, farm, rule_name, rule, key.name)
    return rule


@router.delete("/rules/{rule_name:path}", status_code=204)
def delete_rule(farm: OperateFarm, rule_name: Text, key: Caller, runtime: AppRuntime) -> None:
    """Its open alerts close, and all its alerts stay in the history."""
    with runtime.engine.begin() as db:
        rules.delete_rule(db, farm, rule_name, key.name)


@router.get("/limits")
def get_limits(farm: ReadFarm) -> LimitSettings:
    """What the farm sets in place of the defaults."""
    return farm.config.limits


@router.put("/limits", responses=BODY_ERRORS)
def put_limits(
    farm: OperateFarm,
    limits: Annotated[LimitSettings, BeforeValidator(storable_document)],
    key: Caller,
    runtime: AppRuntime,
) -> LimitSettings:
    """The next scan checks the whole record against them, as it does for a rule."""
    with runtime.engine.begin() as db:
        rules.set_limits(db, farm, limits, key.name)
    return limits
