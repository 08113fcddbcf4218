"""Templates into responses."""

from dataclasses import replace
from functools import cache

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader

from rotorwatch.report.assets import template_environment
from rotorwatch.report.charts.heat_map import HEALTH_EDGES
from rotorwatch_services.access import passwords
from rotorwatch_services.access.identity import EVERY_FARM, farm_in_words
from rotorwatch_services.alerts.records import as_alert, assessment_of
from rotorwatch_services.api.auth import reached_at
from rotorwatch_services.console import demo, wording
from rotorwatch_services.console.assets import asset_url
from rotorwatch_services.console.guards import cookie_token, csrf_token
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import Farm

FARM_PAGES = "/farms/{farm}"


def render(request: Request, template: str, farm: Farm | None = None, **values: object) -> Response:
    """On a farm's page `key` has only its role there, so `key.may(right)` is about that farm."""
    caller = getattr(request.state, "key", None)
    common = {
        "caller": caller,
        "key": replace(caller, roles=caller.roles_within(farm.name)) if caller and farm else caller,
        "here": request.url.path,
        "single_sign_on": request.app.state.provider is not None,
        "csrf": csrf_token(cookie_token(request)),
        "simulated": request.app.state.simulated and (farm is None or farm.name == demo.FARM),
        "farm": farm,
        "home": farm and home_of(farm),
        "zone": farm and zone_of(farm),
    }
    page = _environment().get_template(f"console/{template}").render(common | values)
    return HTMLResponse(page.encode(errors="replace"))


def see(path: str) -> Response:
    return RedirectResponse(path, 303)


def console_url(request: Request) -> str:
    """The console's address as browsers reach it, with no slash at the end."""
    return request.app.state.runtime.settings.public_url or reached_at(request)


def home_of(farm: Farm) -> str:
    return FARM_PAGES.format(farm=farm.name)


def zone_of(farm: Farm) -> str:
    return farm.config.zone


@cache
def _environment() -> Environment:
    environment = template_environment(PackageLoader("rotorwatch_services.console"))
    environment.auto_reload = False
    environment.filters |= {
        "ago": wording.ago,
        "as_alert": as_alert,
        "assessment": assessment_of,
        "duration": wording.duration,
        "farm_in_words": farm_in_words,
        "home": home_of,
        "today": lambda farm: now().tz_convert(zone_of(farm)).date(),
        "zone": zone_of,
    }
    environment.globals |= {
        "asset_url": asset_url,
        "ACTION_NAMES": wording.ACTION_NAMES,
        "EVERY_FARM": EVERY_FARM,
        "SHORTEST_PASSWORD": passwords.SHORTEST,
        "UPLOAD_KINDS": wording.UPLOAD_KINDS,
        "HEALTH_EDGES": HEALTH_EDGES,
        "STAGE_NAMES": wording.STAGE_NAMES,
    }
    return environment
