"""The templates, styles and scripts that pages are made of."""

import base64
import hashlib
import re
from functools import cache, lru_cache
from importlib.resources import files

import pandas as pd
from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined

from rotorwatch import wording
from rotorwatch.assessment.assessment import RISK_DAYS
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_named, kind_of, kind_titles
from rotorwatch.detection.alerts.spread import LEAST_LOAD, WINDOW_DAYS
from rotorwatch.detection.changes.decisions import choices
from rotorwatch.detection.changes.records import summary
from rotorwatch.prognosis.life import HORIZON_DAYS
from rotorwatch.report.charts.timeline import GanttAxis
from rotorwatch.report.power_bins import MIN_HOURS
from rotorwatch.triage.ranking import alert_state


@lru_cache(4)  # an environment keeps the templates that it has compiled
def template_environment(*loaders: BaseLoader) -> Environment:
    """An escaping environment that finds the caller's templates first, then the report's."""
    environment = Environment(
        loader=ChoiceLoader([*loaders, PackageLoader("rotorwatch.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "action": wording.action,
        "alert_state": alert_state,
        "celsius": wording.celsius,
        "change_choices": choices,
        "change_summary": summary,
        "counted": wording.counted,
        "day": wording.day,
        "euros": wording.euros,
        "kelvin": wording.kelvin,
        "label": wording.label,
        "minute": wording.minute,
        "energy": wording.energy,
        "sized": wording.sized,
        "kind": kind_of,
        "percent": wording.percent,
        "vessel": wording.vessel,
        "window": wording.window,
        "words": wording.words,
    }
    environment.globals["map_style_ids"] = _map_style_ids
    environment.globals |= {"RISK_DAYS": RISK_DAYS, "HORIZON_DAYS": HORIZON_DAYS}
    environment.globals["timeline_of"] = GanttAxis.of
    environment.globals |= {
        "kind_titles": kind_titles,
        "kind_named": kind_named,
        "MIN_BIN_HOURS": MIN_HOURS,
        "SPREAD_DAYS": WINDOW_DAYS,
        "SPREAD_LOAD": LEAST_LOAD,
    }
    environment.tests |= {"known": pd.notna, "of_kind": _is_of_kind}
    return environment


def _is_of_kind(alert: Alert, trait: str) -> bool:
    """For `select`: the alert's kind has this trait, such as `is_heat`."""
    return getattr(kind_of(alert), trait)


def inline_assets(chart_script: str) -> dict[str, object]:
    """base.html's `style` and `scripts`, and a `policy` that forbids every outside request."""
    style, scripts = static_text("rotorwatch.css"), [static_text("plotly.min.js"), chart_script]
    policy = (
        f"default-src 'none'; img-src data: blob:; style-src {policy_hash(style)}; "
        f"script-src {' '.join(map(policy_hash, scripts))}"
    )
    return {"style": style, "scripts": scripts, "policy": policy}


@cache
def static_text(name: str) -> str:
    """`rotorwatch.css`, `charts.js` or `plotly.min.js`."""
    if name == "plotly.min.js":
        return (files("plotly") / "package_data" / name).read_text(encoding="utf-8")
    return (files("rotorwatch.report") / "static" / name).read_text(encoding="utf-8")


@cache
def _map_style_ids() -> list[str]:
    """Plotly injects a style sheet for maps unless an element with its id exists already."""
    return re.findall(r'getElementById\("([0-9a-f]{64})"\)', static_text("plotly.min.js"))


def policy_hash(text: str) -> str:
    """The source expression by which a content security policy allows this inline text."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
