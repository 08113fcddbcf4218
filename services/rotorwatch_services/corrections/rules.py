"""Editing a farm's rules and limits, which are part of its configuration, and previews."""

from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.rule_preview import Preview, preview
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import parse_config
from rotorwatch.farm.limits import LimitSettings
from rotorwatch.farm.named import check_rule, unknown_turbines
from rotorwatch.farm.rules import Rule
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import Farm, get_farm, lock_samples, turbines_of
from rotorwatch_services.results.breaches import check_samples
from rotorwatch_services.scans.job import hours_of
from rotorwatch_services.uploads.other_signals import read_other_signals

# What one preview reads, so that it answers in seconds. A large farm gets a shorter period.
_PREVIEW_TURBINE_DAYS, _SHORTEST_PREVIEW_DAYS = 15_000, 30


def add_rule(db: Connection, farm: Farm, rule: Rule, author: str) -> None:
    farm = _locked(db, farm)
    _check(db, farm, rule)
    if farm.config.rule_named(rule.name):
        raise ConflictError(f"name: there is a rule {rule.name!r} already; choose another name.")
    _save(db, farm, author, rules=[*farm.config.rules, rule])


def replace_rule(db: Connection, farm: Farm, name: str, rule: Rule, author: str) -> None:
    """Under another name it is a new rule, and the alerts of the old one close."""
    farm = _locked(db, farm)
    old = existing_rule(farm, name)
    _check(db, farm, rule)
    _save(db, farm, author, rules=[rule if each is old else each for each in farm.config.rules])


def delete_rule(db: Connection, farm: Farm, name: str, author: str) -> None:
    farm = _locked(db, farm)
    old = existing_rule(farm, name)
    _save(db, farm, author, rules=[each for each in farm.config.rules if each is not old])


def set_limits(db: Connection, farm: Farm, limits: LimitSettings, author: str) -> None:
    _require_turbines(db, farm, "turbines", list(limits.turbines))
    _save(db, _locked(db, farm), author, limits=limits)


def existing_rule(farm: Farm, name: str) -> Rule:
    if (rule := farm.config.rule_named(name)) is None:
        raise NotFoundError(f"The farm {farm.name!r} has no rule of that name.")
    return rule


def preview_rule(db: Connection, farm: Farm, rule: Rule) -> Preview:
    """The alerts that the rule would have raised on the stored samples. Nothing is stored."""
    if not (turbines := list(turbines_of(db, farm.id).values())):
        raise InputError(f"Farm {farm.name!r} has no data yet; post SCADA before a preview.")
    _check(db, farm, rule)
    days = max(_PREVIEW_TURBINE_DAYS // len(turbines), _SHORTEST_PREVIEW_DAYS)
    hours = hours_of(turbines, max(each.last_sample_at for each in turbines) - days * DAY)
    alone = {"rules": (rule,), "limits": LimitSettings(enabled=False)}
    config = farm.config.model_copy(update=alone)
    breaches = check_samples(
        db, farm, config, hours, read_other_signals(db, farm, config, hours[0])
    )
    return preview(breaches, load_failures(db, farm.id))


def _locked(db: Connection, farm: Farm) -> Farm:
    """So that two people who edit at once do not undo each other's rules."""
    lock_samples(db, farm.id)
    return get_farm(db, farm.id, lock=True)


def _check(db: Connection, farm: Farm, rule: Rule) -> None:
    if turbines_of(db, farm.id):  # until then, its columns are not known
        check_rule(rule, farm.config)
    _require_turbines(db, farm, "turbines", list(rule.turbines))


def _require_turbines(db: Connection, farm: Farm, place: str, names: list[str]) -> None:
    known = turbines_of(db, farm.id)
    if known and (problem := next(unknown_turbines(place, names, known), None)):
        raise InputError(problem)


def _save(db: Connection, farm: Farm, author: str, **sections: object) -> None:
    configure(db, farm.name, parse_config(dict(farm.config) | sections, "farm.yaml"), author)
