"""A farm's stored days of performance, and the tables that are made of them."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import DAY, HOUR, hour_range
from rotorwatch.detection.alerts.performance.losses import BEFORE_DAYS, monthly_losses
from rotorwatch.detection.alerts.performance.trends import WINDOW_DAYS, latest_power
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results.blocks import load_performance


def turbines_with_curves(db: Connection, farm: Farm, detector: Detector) -> list[Turbine]:
    known = turbines_of(db, farm.id)
    return [known[name] for name in detector.with_curves]


def judged_days(
    db: Connection,
    farm: Farm,
    turbines: Sequence[Turbine],
    start: pd.Timestamp,
    end: pd.Timestamp | None = None,
) -> Performance | None:
    """From `start` to `end`, or as far as was judged. None before the first scan."""
    if not turbines or farm.judged_until is None:
        return None
    last = min(end or farm.judged_until, farm.judged_until) - HOUR
    first = max(start, min(turbine.first_sample_at for turbine in turbines))
    return load_performance(db, turbines, hour_range(min(first, last), last))


def power_now(db: Connection, farm: Farm, turbines: Sequence[Turbine]) -> dict[str, float]:
    start = (farm.judged_until or BEGINNING) - WINDOW_DAYS * DAY
    return latest_power(judged_days(db, farm, turbines, start))


def lost_energy(
    db: Connection, farm: Farm, turbines: Sequence[Turbine], first: str | None, last: str | None
) -> pd.DataFrame:
    """The rows of energy.csv, for the months from `first` to `last`, written like 2024-01.

    An alert that was dismissed as false has lost nothing.
    """
    start = pd.Timestamp(first, tz="UTC") if first else BEGINNING
    end = pd.Timestamp(last, tz="UTC") + pd.DateOffset(months=1) if last else None
    alerts = load_alerts(db, farm.id, kind="underperformance")
    for false in load_alerts(db, farm.id, kind="underperformance", outcome="false_alert"):
        del alerts[false]
    # An alert's loss is counted from the weeks before it began. Only its turbine needs those.
    since = {turbine.name: start for turbine in turbines}
    for alert in alerts.values():
        if alert.turbine in since and alert.began_at and (alert.closed_at or start) >= start:
            since[alert.turbine] = min(since[alert.turbine], alert.began_at - BEFORE_DAYS * DAY)
    price, parts = farm.config.maintenance.price_eur_mwh, []
    for earliest in sorted({start, *since.values()}):
        alike = [turbine for turbine in turbines if since[turbine.name] == earliest]
        found = judged_days(db, farm, alike, earliest, end)
        parts.append(monthly_losses(found, alerts.values(), price))
    table = pd.concat(parts, ignore_index=True)
    return table[table["month"].between(first or "", last or "9999")]
