"""A farm's lost energy, from its timeline and its days of performance."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.availability.energy import monthly_losses
from rotorwatch.availability.period import Period
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.performance.losses import BEFORE_DAYS
from rotorwatch_services.alerts.performance import judged_days
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine
from rotorwatch_services.stops.timeline import load_sums


def lost_energy(
    db: Connection, farm: Farm, turbines: Sequence[Turbine], period: Period | None = None
) -> pd.DataFrame:
    """The rows of energy.csv, over the days of `period`.

    An alert that was dismissed as false has lost nothing.
    """
    start, end = period.bounds("UTC") if period else (BEGINNING, None)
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
        performance = judged_days(db, farm, alike, earliest, end)
        sums = load_sums(db, farm, period, alike)
        parts.append(monthly_losses(sums, performance, alerts.values(), price, period))
    return pd.concat(parts).sort_values(["turbine", "month"], ignore_index=True)
