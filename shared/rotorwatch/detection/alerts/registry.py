"""Every kind of alert."""

from typing import Annotated, Any

from pydantic import AfterValidator, GetPydanticSchema

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kind import AlertKind
from rotorwatch.detection.alerts.kinds import curves
from rotorwatch.detection.alerts.kinds.derating import DERATING
from rotorwatch.detection.alerts.kinds.fleet_outlier import FLEET_OUTLIER
from rotorwatch.detection.alerts.kinds.fleet_wide import FLEET_WIDE
from rotorwatch.detection.alerts.kinds.imbalance import IMBALANCE
from rotorwatch.detection.alerts.kinds.limit import LIMIT
from rotorwatch.detection.alerts.kinds.overheating import OVERHEATING
from rotorwatch.detection.alerts.kinds.recurring_stops import STOPS
from rotorwatch.detection.alerts.kinds.rule import RULE
from rotorwatch.detection.alerts.kinds.sensor import SENSOR

# They are raised in this order, so each may take account of the alerts of those before it.
KINDS: list[AlertKind] = [
    SENSOR,
    OVERHEATING,
    FLEET_WIDE,
    FLEET_OUTLIER,
    IMBALANCE,
    curves.ANEMOMETER,
    curves.VANE,
    curves.POWER,
    curves.PITCH,
    curves.SPEED,
    curves.YAW,
    curves.PHASES,
    DERATING,
    STOPS,
    LIMIT,
    RULE,
]


def kind_of(alert: Alert) -> AlertKind:
    return kind_named(alert.kind, alert.component)


def kind_named(name: str, component: str | None = None) -> AlertKind:
    """The kind that is registered for this component, or else the first with this name."""
    named = [kind for kind in KINDS if kind.name == name]
    return next((kind for kind in named if kind.component == component), named[0])


def kind_titles() -> dict[str, str]:
    """Each value of the column `kind`, with its title."""
    return {kind.name: kind_named(kind.name).title for kind in KINDS}


def heat_kinds() -> list[str]:
    """The names of the kinds that tell of one part running hot."""
    return [kind.name for kind in KINDS if kind.is_heat]


def _registered(name: str) -> str:
    if name not in kind_titles():
        raise ValueError(f"use one of {', '.join(kind_titles())}")
    return name


def _json_schema(*_: object) -> dict[str, Any]:
    return {"type": "string", "enum": list(kind_titles())}


KindName = Annotated[str, AfterValidator(_registered), GetPydanticSchema(None, _json_schema)]
