"""The farm's lost energy by cause and month."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rotorwatch.availability.period import Period
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.performance.losses import days_in_alert, shortfall_mwh
from rotorwatch.detection.performance.daily import LOSSES, Performance
from rotorwatch.farm.logs import UTC_TIME

CAUSES = ("underperformance", *LOSSES)
OWN_CAUSES = ("underperformance", "stops", "derating")  # those that a repair can win back
_OF_STOPS = [cause for cause in LOSSES if cause != "wakes"]


def monthly_losses(
    timeline: pd.DataFrame,
    performance: Performance | None,
    alerts: Iterable[Alert],
    price_eur_mwh: float,
    period: Period | None = None,
) -> pd.DataFrame:
    """Work out the rows of energy.csv.

    Args:
        timeline: From `build_timeline`. It gives the production, and the loss of every stop.
        performance: It gives the wakes, and the underperformance since each alert on it began.
        alerts: The farm's alerts.
        price_eur_mwh: What lost energy is worth.
        period: The days of `timeline`, if `performance` has others as well.

    Returns:
        A row for each turbine with a power curve, and each month in which something is known.
    """
    performance = performance or Performance.unknown((), pd.DatetimeIndex([0], dtype=UTC_TIME))
    table = _by_curves(performance, alerts, period)
    days = timeline[timeline["turbine"].isin(performance.turbines)]
    lost = {f"{cause}_mwh": days["lost_mwh"] * (days["cause"] == cause) for cause in _OF_STOPS}
    months = days["day"].dt.to_period("M").rename("month")
    listed = days[["produced_mwh"]].assign(**lost).groupby([days["turbine"], months]).sum()
    # Months that an earlier release measured keep its figures until a scan has listed their stops.
    table = listed.combine_first(table)[table.columns].fillna(0).reset_index()
    table["month"] = table["month"].astype("str")

    table["underperformance_mwh"] = table["underperformance_mwh"].clip(lower=0)
    for name, causes in ("lost", CAUSES), ("own_loss", OWN_CAUSES):
        table[f"{name}_mwh"] = table[[f"{cause}_mwh" for cause in causes]].sum(axis=1)
        table[f"{name}_eur"] = (price_eur_mwh * table[f"{name}_mwh"]).round()
    is_known = (table["hours"] > 0) | (table["lost_mwh"] > 0) | (table["produced_mwh"] > 0)
    return table[is_known].round(2).reset_index(drop=True)


def _by_curves(
    performance: Performance, alerts: Iterable[Alert], period: Period | None
) -> pd.DataFrame:
    """By turbine and month. Underperformance outside its alerts is noise, and is not counted."""
    shortfall = np.zeros_like(performance.hours)
    for alert in alerts:
        has_lost = alert.kind == "underperformance" and alert.lost_mwh != 0
        if has_lost and alert.turbine in performance.turbines:
            shortfall[days_in_alert(alert, performance)] = shortfall_mwh(alert, performance)
    daily = (
        {"hours": performance.hours, "produced_mwh": performance.produced_mwh}
        | {"underperformance_mwh": shortfall}
        | {f"{cause}_mwh": performance.lost(cause) for cause in LOSSES}
        | {"iced_anemometer_hours": performance.iced_anemometer_hours}
    )
    days = performance.days.tz_localize(None)
    counted = np.asarray((days >= period.first) & (days <= period.last) if period else days.notna())
    months = days[counted].to_period("M")
    firsts = np.flatnonzero(~months.duplicated())
    index = pd.MultiIndex.from_product(
        [pd.array(performance.turbines, "str"), months[firsts]], names=["turbine", "month"]
    )
    sums = {
        name: np.add.reduceat(np.nan_to_num(values[:, counted]), firsts, 1, np.float64).ravel()
        for name, values in daily.items()
    }
    return pd.DataFrame(sums, index)
