"""Where a farm stands this morning.

A farm that has gone unjudged for `schedule.silent_hours` is marked out of date.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.triage.ranking import STATES, State
from rotorwatch.triage.turbine_status import TurbineStatus, headline, rank_turbines
from rotorwatch_services.alerts import news
from rotorwatch_services.alerts.performance import power_now
from rotorwatch_services.alerts.records import as_alert
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.notices.listings import notices_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.scans import progress
from rotorwatch_services.sql.paging import Paging, Row
from rotorwatch_services.uploads.batches import find_uploads

NEWS_SPAN = pd.Timedelta(hours=24)


@dataclass(frozen=True)
class Overview:
    farm: Farm
    turbines: dict[str, Turbine]
    health: pd.DataFrame
    active: dict[Alert, Row]
    statuses: list[TurbineStatus]  # none before the first scan
    last_scan: Row | None
    notices: Sequence[Row]
    changed_alerts: Sequence[Row]
    actions: Sequence[Row]
    set_aside: Sequence[Row]
    suspect_uploads: Sequence[Row]
    awaits_scan: bool  # something was corrected since the last one

    @property
    def headline(self) -> tuple[State, str]:
        if not self.statuses:
            if self.turbines and all(turbine.retired_at for turbine in self.turbines.values()):
                return "unknown", "Every turbine is retired"
            if self.is_scanning:
                return "unknown", "The first scan is under way"
            return "unknown", "Not scanned yet" if self.turbines else "No data yet"
        state, text = headline(self.statuses, self.active)
        if self.is_stale and state in ("unusual", "normal"):
            return "unknown", "No alert was open when last judged, but that is out of date"
        return state, text

    @property
    def is_scanning(self) -> bool:
        return bool(self.last_scan and self.last_scan["state"] in ("queued", "running"))

    @property
    def risk(self) -> tuple[int, int]:
        """Sort key: the worst state, and then how many turbines share it."""
        state = self.headline[0]
        return STATES.index(state), -sum(each.state == state for each in self.statuses)

    @property
    def last_sample_at(self) -> pd.Timestamp | None:
        return max((turbine.last_sample_at for turbine in self.turbines.values()), default=None)

    @property
    def is_stale(self) -> bool:
        until, limit = self.farm.judged_until, self.farm.config.schedule.silent_hours * HOUR
        return until is not None and now() - until > limit

    @property
    def links(self) -> dict[Alert, int]:
        return {alert: row["id"] for alert, row in self.active.items()}


def overview_of(db: Connection, farm: Farm, days: int = 1) -> Overview:
    """With the health of the last `days` judged."""
    turbines = turbines_of(db, farm.id)
    health = load_health(db, list(turbines.values()), first_of_last_days(farm, days))
    active = {as_alert(row): row for row in news.active_alerts(db, farm)}
    judged = [t for t in turbines.values() if farm.judged_until and not t.retired_at]
    last_scan = next(iter(progress.scans_of(db, farm, Paging(limit=1)).items), None)
    since = now() - NEWS_SPAN
    return Overview(
        farm,
        turbines,
        health,
        active,
        statuses_of(db, farm, judged, health, active),
        last_scan,
        notices_of(db, farm, Paging(), still_open=True).items,
        news.alerts_since(db, farm, since),
        news.actions_since(db, farm, since),
        news.set_aside_alerts(db, farm),
        find_uploads(db, farm.id, "scada", suspect=True),
        progress.awaits_scan(db, farm),
    )


def statuses_of(
    db: Connection,
    farm: Farm,
    turbines: Sequence[Turbine],
    health: pd.DataFrame,
    active: Mapping[Alert, Row],
) -> list[TurbineStatus]:
    """Ranked. One that is not fully learned says what it waits for."""
    signals = [signal for signal in farm.config.signals.values() if signal.monitored]
    learned = {
        (t.name, s.component or "")
        for t in turbines
        for s in signals
        if s.signal not in t.unlearned
    }
    compared = health[health["above_fleet_k"].notna()]  # with its peers, until it is learned
    learned |= set(zip(compared["turbine"], compared["component"], strict=True))
    waits = {turbine.name: turbine.waits_for for turbine in turbines}
    components, power = farm.config.monitored_components, power_now(db, farm, turbines)
    ranked = rank_turbines(list(waits), components, health, active, learned, power)
    return [
        replace(each, sentence=f"{each.sentence} {waits[each.turbine]}")
        if waits[each.turbine]
        else each
        for each in ranked
    ]


def first_of_last_days(farm: Farm, days: int) -> pd.Timestamp:
    return ((farm.judged_until or now()) - HOUR).floor("D") - pd.Timedelta(days=days - 1)
