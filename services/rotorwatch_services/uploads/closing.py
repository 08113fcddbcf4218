"""For the receipt of a failure log: the open alerts that its entries will close."""

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.wording import words
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.farms.records import Farm


def closing_warnings(db: Connection, farm: Farm, entries: pd.DataFrame) -> list[str]:
    """A sentence for each open alert on a component that `entries` say was repaired since."""
    warnings, monitored = [], farm.config.monitored_components
    for number, alert in load_alerts(db, farm.id, closed_at=None).items():
        if alert.component not in monitored or kind_of(alert).is_on_performance:
            continue
        since = entries[
            (entries["turbine"] == alert.turbine) & (entries["time"] >= alert.raised_at)
        ]
        repairs = since[since["component"] == alert.component]
        if len(repairs):
            warnings.append(
                f"Its entry of {repairs['time'].min():%Y-%m-%d %H:%M} UTC counts as a repair, and "
                f"will close the open alert {number} on the {words(alert.component)} of "
                f"{alert.turbine}."
            )
    return warnings
