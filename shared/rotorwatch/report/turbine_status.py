"""Each turbine's status at the end of the data, ranked by which to look at first."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import AT_LIMIT
from rotorwatch.report.wording import counted, kelvin, label, listed, words

State = Literal["high", "medium", "low", "sensor", "unknown", "watch", "normal"]

STATES: tuple[State, ...] = ("high", "medium", "low", "sensor", "unknown", "watch", "normal")
SEVERITIES = STATES[:3]
# Cold raises no alert, but this far below expected a reading could hide a fault.
_COLD_K = -5.0


@dataclass(frozen=True)
class Cell:
    """One component of one turbine. Health and excess are NaN without a verdict."""

    component: str
    state: State
    health: float
    excess_k: float
    alert: Alert | None


@dataclass(frozen=True)
class TurbineStatus:
    """One turbine's worst state, a sentence that explains it, and a cell per component."""

    turbine: str
    state: State
    sentence: str
    cells: tuple[Cell, ...]
    alerts: tuple[Alert, ...]  # the open ones, the most urgent first

    @property
    def health(self) -> float:
        """The health index of its worst component; NaN if none has a verdict."""
        known = [cell.health for cell in self.cells if not math.isnan(cell.health)]
        return min(known, default=math.nan)


def urgency(alert: Alert) -> tuple[bool, int, float]:
    """Sort key: overheating before other kinds, then by severity, then by kelvin."""
    return alert.kind != "overheating", STATES.index(alert.worst_severity), -abs(alert.worst_k or 0)


def alert_state(alert: Alert) -> State:
    return "sensor" if alert.kind == "sensor" else alert.worst_severity


def rank_turbines(
    turbines: Sequence[str],
    components: Sequence[str],
    health: pd.DataFrame,
    alerts: Iterable[Alert],
    monitored: Collection[tuple[str, str]] | None = None,
) -> list[TurbineStatus]:
    """Every turbine, by its open alerts and then by its health on the last day of `health`.

    `monitored` holds the pairs of turbine and component that were learned; by default all were.
    """
    today = health[health["day"] == health["day"].max()]
    present = {
        (row["turbine"], row["component"]): (row["health"], row["excess_k"])
        for row in today.to_dict("records")
    }
    still_open = defaultdict(list)
    for alert in sorted(alerts, key=urgency):
        if alert.closed_at is None and alert.kind != "fleet_wide":
            still_open[alert.turbine].append(alert)

    statuses = []
    for turbine in turbines:
        own = tuple(still_open[turbine])
        cells = tuple(
            _cell(component, *present.get((turbine, component), (math.nan, math.nan)), own)
            for component in components
        )
        states = [*(cell.state for cell in cells), *map(alert_state, own)]
        state: State = min(states, key=STATES.index) if states else "unknown"
        unlearned = [
            name
            for name in components
            if monitored is not None and (turbine, name) not in monitored
        ]
        statuses.append(TurbineStatus(turbine, state, _sentence(cells, own, unlearned), cells, own))
    return sorted(statuses, key=_risk)


def headline(statuses: Sequence[TurbineStatus], alerts: Iterable[Alert]) -> tuple[State, str]:
    """The state and text of a farm's headline, from the output of `rank_turbines`."""
    first = statuses[0]
    if first.state in SEVERITIES:
        component = words(first.alerts[0].component)
        return first.state, f"Look at {first.turbine} first: overheating in the {component}"
    for alert in sorted(alerts, key=urgency):
        if alert.kind == "fleet_wide" and alert.closed_at is None:
            return (
                alert.worst_severity,
                f"A farm-wide shift in {words(alert.component)} temperatures",
            )
    if first.state == "sensor":
        return "sensor", f"No overheating alert is open, but check a sensor on {first.turbine}"
    if unknown := sum(status.state == "unknown" for status in statuses):
        turbines = counted(unknown, "turbine")
        return "unknown", f"No alert is open, but {turbines} cannot be fully judged"
    if first.state == "watch":
        return "watch", f"No alert is open; keep an eye on {first.turbine}"
    return "normal", "No turbine needs attention"


def _cell(component: str, health: float, excess_k: float, alerts: Sequence[Alert]) -> Cell:
    alert = next((alert for alert in alerts if alert.component == component), None)
    state: State
    if alert:
        state = alert_state(alert)
    elif math.isnan(health):
        state = "unknown"
    else:
        state = "watch" if health < AT_LIMIT or excess_k <= _COLD_K else "normal"
    return Cell(component, state, health, excess_k, alert)


def _risk(status: TurbineStatus) -> tuple[int, tuple[bool, int, float], float]:
    alert = urgency(status.alerts[0]) if status.alerts else (True, 0, 0.0)
    health = -math.inf if math.isnan(status.health) else status.health
    return STATES.index(status.state), alert, health


def _describe_alert(alert: Alert, cells: Sequence[Cell]) -> str:
    """The present excess temperature in words, or else the summary from when it was raised."""
    now_k = next((cell.excess_k for cell in cells if cell.alert is alert), math.nan)
    if alert.kind != "overheating" or math.isnan(now_k):
        return alert.summary
    text = f"{label(alert.component)} temperature is now {_against_expected(now_k)}"
    if alert.worst_k is not None and alert.worst_k > now_k + 1:
        text += f", after a peak of {kelvin(alert.worst_k)}"
    elif alert.excess_k is not None and now_k > alert.excess_k + 1:
        text += f", up from {kelvin(alert.excess_k)} when the alert was raised"
    return f"{text}."


def _against_expected(excess_k: float) -> str:
    return f"{abs(excess_k):.1f}\N{NO-BREAK SPACE}K {'below' if excess_k < 0 else 'above'} expected"


def _why_watched(cell: Cell) -> str:
    name, now = label(cell.component), _against_expected(cell.excess_k)
    if cell.health < AT_LIMIT:
        return (
            f"{name} temperature has been high in recent weeks and is now {now}; no alert is open."
        )
    return (
        f"{name} temperature is {now}, which could hide a fault. "
        "Check its sensors, or log the repair if there was one."
    )


def _sentence(cells: Sequence[Cell], alerts: Sequence[Alert], unlearned: Sequence[str]) -> str:
    parts = [_describe_alert(alerts[0], cells)] if alerts else []
    unknown = [
        words(cell.component)
        for cell in cells
        if cell.state == "unknown" and cell.component not in unlearned
    ]
    if unlearned and len(unlearned) == len(cells):
        parts.append("Not monitored: the turbine has too little data in the training period.")
    elif unlearned:
        names = listed([words(name) for name in unlearned])
        parts.append(f"Not monitored, for lack of training data: the {names}.")
    if all(math.isnan(cell.health) for cell in cells) and (unknown or not cells):
        parts.append("No verdict now: the turbine has given too little usable data of late.")
    elif unknown:
        parts.append(f"No verdict on the {listed(unknown)}: too little usable data of late.")
    if not alerts and (watched := [cell for cell in cells if cell.state == "watch"]):
        parts.append(_why_watched(min(watched, key=lambda cell: cell.health)))
    return " ".join(parts) or "Every monitored component runs as expected."
