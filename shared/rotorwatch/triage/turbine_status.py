"""Each turbine's status at the end of the data, ranked by which to look at first."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rotorwatch.detection.alerts.alert import SEVERITIES, Alert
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
    health: float
    excess_k: float  # against its active past
    above_fleet_k: float  # against its peers
    limit_k: float  # the excess at which it would alert today
    alert: Alert | None

    @property
    def is_under_limit(self) -> bool:
        """Warm enough to catch the eye, and without an alert because its limit is wider."""
        return self.alert is None and _NOTABLE_K <= self.excess_k < self.limit_k

    @property
    def today(self) -> Today:
        return Today(self.health, self.excess_k, self.above_fleet_k, self.limit_k)

    @property
    def is_past_peak(self) -> bool:
        return self.alert is not None and kind_of(self.alert).is_past_peak(self.alert, self.today)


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
        known = [cell.health for cell in self.cells if not math.isnan(cell.health)]
        return min(known, default=math.nan)

    @property
    def weekly_loss_eur(self) -> int:
        """By its open alerts. One shortfall may show in several curves, and counts once."""
        losses = [(isinstance(kind_of(a), CurveCheck), a.weekly_loss_eur or 0) for a in self.alerts]
        on_curves = max((eur for on_curve, eur in losses if on_curve), default=0)
        return on_curves + sum(eur for on_curve, eur in losses if not on_curve)

    @property
    def runs_hot(self) -> bool:
        return any(kind_of(a).is_heat and not kind_of(a).is_change(a) for a in self.alerts)


def rank_turbines(
    turbines: Sequence[str],
    components: Sequence[str],
    health: pd.DataFrame,
    alerts: Iterable[Alert],
    monitored: Collection[tuple[str, str]] | None = None,
    power_percent: Mapping[str, float] | None = None,
    soon: Collection[Alert] = (),
) -> list[TurbineStatus]:
    """Give each turbine its state and a sentence, and rank them.

    Args:
        turbines: Their names.
        components: Those that get a cell.
        health: The farm's daily health, of which the last day counts.
        alerts: Open and closed ones.
        monitored: The pairs of turbine and component that were ever judged. By default, all.
        power_percent: From `latest_power`.
        soon: From `failing_soon`.

    Returns:
        Every turbine, ordered by its open alerts and then by its health.
    """
    today, still_open = todays_figures(health), defaultdict(list)
    for alert in (in_turn := open_alerts(alerts, health, soon)):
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
    if first.state in SEVERITIES:
        return (
            first.state,
            f"Look at {first.turbine} first: {kind_of(first.alerts[0]).headline(first.alerts[0])}",
        )
    for alert in sorted(alerts, key=rank_of):
        if kind_of(alert).is_farm_wide and alert.closed_at is None:
            return (
                alert.worst_severity,
                f"A farm-wide shift in {words(alert.component)} temperatures",
            )
    if first.state == "sensor":
        check = "No overheating alert is open, but check" if first.cells else "Check"
        return "sensor", f"{check} a sensor on {first.turbine}"
    if unknown := sum(status.state == "unknown" for status in statuses):
        turbines = counted(unknown, "turbine")
        return "unknown", f"No alert is open, but {turbines} cannot be fully judged"
    if first.state == "watch":
        return "watch", f"No alert is open; keep an eye on {first.turbine}"
    return "normal", "No turbine needs attention"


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
        state = "watch" if today.health < AT_LIMIT or today.excess_k <= _COLD_K else "normal"
    return Cell(
        component, state, today.health, today.excess_k, today.above_fleet_k, today.limit_k, alert
    )


def _risk(status: TurbineStatus, in_turn: Sequence[Alert]) -> tuple[int, int, float]:
    alert = in_turn.index(status.alerts[0]) if status.alerts else len(in_turn)
    health = -math.inf if math.isnan(status.health) else status.health
    return STATES.index(status.state), alert, health


def _describe_alert(alert: Alert, cells: Sequence[Cell]) -> str:
    today = next((cell.today for cell in cells if cell.alert is alert), None)
    return kind_of(alert).present(alert, today)


def _without_temperatures(alerts: Sequence[Alert], power_percent: float) -> str:
    if alerts:
        return _describe_alert(alerts[0], ())
    if math.isnan(power_percent):
        return _NO_VERDICT
    return f"Its power is {sized(power_percent, '%')} against its curve, and no alert is open."


def _why_watched(cell: Cell) -> str:
    name, now = label(cell.component), against(cell.excess_k, "expected")
    if math.isnan(cell.excess_k):
        return (
            f"{name} temperature is {against(cell.above_fleet_k, 'its peers')}; no alert is open."
        )
    if cell.health < AT_LIMIT:
        return (
            f"{name} temperature has been high in recent weeks and is now {now}; no alert is open."
            + standing_sentence(cell.above_fleet_k)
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
    if all(math.isnan(cell.health) for cell in cells) and unknown:
        parts.append(_NO_VERDICT)
    elif unknown:
        parts.append(f"No verdict on the {listed(unknown)}: too little usable data of late.")
    if not alerts and (watched := [cell for cell in cells if cell.state == "watch"]):
        parts.append(_why_watched(min(watched, key=lambda cell: cell.health)))
    if not parts:
        parts.append(
            "Compared with its peers only, and no alert is open."
            if all(math.isnan(cell.excess_k) for cell in cells)
            else "Every monitored component runs as expected."
        )
    warm = [c for c in cells if c.state == "normal" and c.above_fleet_k >= _HIGH_STANDING_K]
    if warm and not alerts:
        cell = max(warm, key=lambda cell: cell.above_fleet_k)
        standing = against(cell.above_fleet_k, "its peers")
        parts.append(f"The {words(cell.component)} stands {standing}, which raises no alert.")
    return " ".join(parts)
