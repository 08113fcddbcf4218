"""Each turbine's status at the end of the data, ranked by which to look at first."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import AT_LIMIT, Today, todays_figures
from rotorwatch.detection.alerts.kinds.curves import CurveCheck
from rotorwatch.detection.alerts.kinds.heat import standing_sentence
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.triage.ranking import STATES, State, alert_state, open_alerts, rank_of
from rotorwatch.wording import against, counted, label, listed, sized, words

# Cold raises no alert, but this far below expected a reading could hide a fault.
_COLD_K = -5.0
_NOTABLE_K = 2.0  # from here a reader asks why an excess has no alert
_HIGH_STANDING_K = 5.0  # from here a standing is told, even where it raises no alert
_NO_VERDICT = "No verdict now: the turbine has given too little usable data of late."


@dataclass(frozen=True)
class Cell:
    """One component of one turbine. A figure is NaN where it is unknown."""

    component: str
    state: State
    today: Today
    alert: Alert | None

    @property
    def is_under_limit(self) -> bool:
        """Warm enough to catch the eye, and without an alert because its limit is wider."""
        return self.alert is None and _NOTABLE_K <= self.today.excess_k < self.today.limit_k


@dataclass(frozen=True)
class TurbineStatus:
    """One turbine's worst state, a sentence that explains it, and a cell per component."""

    turbine: str
    state: State
    sentence: str
    cells: tuple[Cell, ...]
    alerts: tuple[Alert, ...]  # the open ones, the most urgent first
    power_percent: float = math.nan  # against its curve and its neighbours, of late

    @property
    def health(self) -> float:
        """The health index of its worst component; NaN if none has a verdict."""
        known = [cell.today.health for cell in self.cells if not math.isnan(cell.today.health)]
        return min(known, default=math.nan)

    @property
    def weekly_loss_eur(self) -> int:
        """By its open alerts. One shortfall may show in several curves, and counts once."""
        losses = [(isinstance(kind_of(a), CurveCheck), a.weekly_loss_eur or 0) for a in self.alerts]
        on_curves = max((eur for on_curve, eur in losses if on_curve), default=0)
        return on_curves + sum(eur for on_curve, eur in losses if not on_curve)

    @property
    def runs_hot(self) -> bool:
        return any(kind_of(a).may_be_heat(a) and a.priority != "watch" for a in self.alerts)

    def today_of(self, alert: Alert) -> Today | None:
        """Today's figures of the alert's part, if that has a cell."""
        return _today_of(alert, self.cells)


def rank_turbines(
    turbines: Sequence[str],
    components: Sequence[str],
    health: pd.DataFrame,
    alerts: Iterable[Alert],
    monitored: Collection[tuple[str, str]] | None = None,
    power_percent: Mapping[str, float] | None = None,
) -> list[TurbineStatus]:
    """Give each turbine its state and a sentence, and rank them.

    Args:
        turbines: Their names.
        components: Those that get a cell.
        health: The farm's daily health, of which the last day counts.
        alerts: Open and closed ones.
        monitored: The pairs of turbine and component that were ever judged. By default, all.
        power_percent: From `latest_power`.

    Returns:
        Every turbine, ordered by its open alerts and then by its health.
    """
    today, still_open = todays_figures(health), defaultdict(list)
    for alert in (in_turn := open_alerts(alerts, health)):
        if not kind_of(alert).is_farm_wide:
            still_open[alert.turbine].append(alert)

    statuses = []
    for turbine in turbines:
        active = tuple(still_open[turbine])
        cells = tuple(
            _cell(component, today.get((turbine, component), Today()), active)
            for component in components
        )
        states = [*(cell.state for cell in cells), *map(alert_state, active)]
        power = (power_percent or {}).get(turbine, math.nan)
        state: State = min(
            states, key=STATES.index, default="unknown" if math.isnan(power) else "normal"
        )
        unlearned = [
            name
            for name in components
            if monitored is not None and (turbine, name) not in monitored
        ]
        sentence = (
            _sentence(cells, active, unlearned) if cells else _without_temperatures(active, power)
        )
        statuses.append(TurbineStatus(turbine, state, sentence, cells, active, power))
    return sorted(statuses, key=lambda status: _risk(status, in_turn))


def headline(statuses: Sequence[TurbineStatus], alerts: Iterable[Alert]) -> tuple[State, str]:
    """The state and text of a farm's headline, from the output of `rank_turbines`."""
    first = statuses[0]
    if shift := leading_shift(statuses, alerts):
        return shift.priority, f"A farm-wide shift in {words(shift.component)} temperatures"
    if first.state == "sensor":
        return "sensor", f"No turbine needs urgent work, but check a sensor on {first.turbine}"
    for alert in first.alerts[:1]:
        what = kind_of(alert).headline(alert, first.today_of(alert))
        if alert.priority == "watch":
            return first.state, f"No turbine needs work now; watch {first.turbine}: {what}"
        return first.state, f"Look at {first.turbine} first: {what}"
    if unknown := sum(status.state == "unknown" for status in statuses):
        turbines = counted(unknown, "turbine")
        return "unknown", f"No alert is open, but {turbines} cannot be fully judged"
    if first.state == "unusual":
        return "unusual", f"No alert is open; keep an eye on {first.turbine}"
    return "normal", "No turbine needs attention"


def leading_shift(statuses: Sequence[TurbineStatus], alerts: Iterable[Alert]) -> Alert | None:
    """The open farm-wide alert that makes the headline, if one outranks every turbine's."""
    shifts = [a for a in alerts if kind_of(a).is_farm_wide and a.closed_at is None]
    leaders = [alert for status in statuses[:1] for alert in status.alerts[:1]]
    first = min([*leaders, *shifts], key=rank_of, default=None)
    return first if first in shifts else None


def _cell(component: str, today: Today, alerts: Sequence[Alert]) -> Cell:
    alert = next(
        (a for a in alerts if a.component == component and not kind_of(a).is_on_performance), None
    )
    state: State
    if alert:
        state = alert_state(alert)
    elif math.isnan(today.health):
        state = "unknown"
    else:
        state = "unusual" if today.health < AT_LIMIT or today.excess_k <= _COLD_K else "normal"
    return Cell(component, state, today, alert)


def _risk(status: TurbineStatus, in_turn: Sequence[Alert]) -> tuple[int, int, float]:
    alert = in_turn.index(status.alerts[0]) if status.alerts else len(in_turn)
    health = -math.inf if math.isnan(status.health) else status.health
    return STATES.index(status.state), alert, health


def _today_of(alert: Alert, cells: Sequence[Cell]) -> Today | None:
    return next((cell.today for cell in cells if cell.component == alert.component), None)


def _describe_alert(alert: Alert, cells: Sequence[Cell]) -> str:
    return kind_of(alert).present(alert, _today_of(alert, cells))


def _without_temperatures(alerts: Sequence[Alert], power_percent: float) -> str:
    if alerts:
        return _describe_alert(alerts[0], ())
    if math.isnan(power_percent):
        return _NO_VERDICT
    return f"Its power is {sized(power_percent, '%')} against its curve, and no alert is open."


def _why_unusual(cell: Cell) -> str:
    name, now = label(cell.component), against(cell.today.excess_k, "expected")
    if math.isnan(cell.today.excess_k):
        standing = against(cell.today.above_fleet_k, "its peers")
        return f"{name} temperature is {standing}; no alert is open."
    if cell.today.health < AT_LIMIT:
        return (
            f"{name} temperature has been high in recent weeks and is now {now}; no alert is open."
            + standing_sentence(cell.today.above_fleet_k)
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
    if all(math.isnan(cell.today.health) for cell in cells) and unknown:
        parts.append(_NO_VERDICT)
    elif unknown:
        parts.append(f"No verdict on the {listed(unknown)}: too little usable data of late.")
    if not alerts and (unusual := [cell for cell in cells if cell.state == "unusual"]):
        parts.append(_why_unusual(min(unusual, key=lambda cell: cell.today.health)))
    if not parts:
        parts.append(
            "Compared with its peers only, and no alert is open."
            if all(math.isnan(cell.today.excess_k) for cell in cells)
            else "Every monitored component runs as expected."
        )
    warm = [c for c in cells if c.state == "normal" and c.today.above_fleet_k >= _HIGH_STANDING_K]
    if warm and not alerts:
        cell = max(warm, key=lambda cell: cell.today.above_fleet_k)
        standing = against(cell.today.above_fleet_k, "its peers")
        parts.append(f"The {words(cell.component)} stands {standing}, which raises no alert.")
    return " ".join(parts)
