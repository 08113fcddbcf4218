"""The energy that each alert has cost, and the farm's lost energy by cause and month."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.performance import trends
from rotorwatch.detection.performance.daily import LOSSES, Performance
from rotorwatch.farm.logs import UTC_TIME

BEFORE_DAYS = 42  # before an alert began, which give the level that its loss is counted from
CAUSES = ("underperformance", *LOSSES)
OWN_CAUSES = ("underperformance", "stops", "derating")  # those that a repair can win back


def days_in_alert(alert: Alert, performance: Performance) -> tuple[int, slice]:
    """The positions of the alert's turbine, and of its days since it began."""
    end = performance.days[-1] + DAY if alert.closed_at is None else alert.closed_at
    days = slice(*performance.days.searchsorted([alert.began_at or alert.raised_at, end]))
    return performance.turbines.index(alert.turbine), days


def low_at_every_load(performance: Performance, at: tuple[int | slice, slice]) -> Mask:
    """One that loses a tenth at every load also tops out a tenth lower, and is not derated."""
    return performance.channel("power")[0][at] < -60 * (1 - performance.derated_load[at])


def held_alone(performance: Performance, at: tuple[int | slice, slice]) -> Mask:
    """By day: its power never passed a limit that only this turbine had."""
    limited = (performance.derated_hours[at] >= 1) & (
        performance.top_load[at] < performance.derated_load[at] + 0.05
    )
    return limited & ~low_at_every_load(performance, at)


def shortfall_mwh(alert: Alert, performance: Performance) -> Floats:
    """By day of the alert. Signed, so that the noise of single days cancels."""
    t, days = days_in_alert(alert, performance)
    percent, weight = (each[t] for each in performance.channel("energy"))
    earlier = slice(max(days.start - BEFORE_DAYS, 0), days.start)
    known = np.where(np.isnan(percent), 0, weight)[earlier].sum()
    before = trends.FORGIVEN * np.nansum((percent * weight)[earlier]) / max(known, 50)
    share = np.nan_to_num(before - percent[days]) / 100
    return share * performance.expected_mwh[t, days] + _held_by_loss(performance, (t, days))


def _held_by_loss(performance: Performance, at: tuple[int, slice]) -> Floats:
    """What was taken for a derating on days when the turbine was as low at every load."""
    return np.where(low_at_every_load(performance, at), performance.lost("derating")[at], 0)


def monthly_losses(
    performance: Performance | None, alerts: Iterable[Alert], price_eur_mwh: float
) -> pd.DataFrame:
    """The rows of energy.csv: one per turbine and UTC month with data.

    Underperformance is counted from the beginning of its alerts only; elsewhere it is noise.
    """
    performance = performance or Performance.unknown((), pd.DatetimeIndex([0], dtype=UTC_TIME))
    shortfall, derating = np.zeros_like(performance.hours), performance.lost("derating").copy()
    for alert in alerts:
        if (
            alert.kind == "underperformance"
            and alert.lost_mwh != 0
            and alert.turbine in performance.turbines
        ):
            at = days_in_alert(alert, performance)
            shortfall[at] = shortfall_mwh(alert, performance)
            derating[at] = performance.lost("derating")[at] - _held_by_loss(performance, at)
    lost = {name: performance.lost(name) for name in LOSSES} | {"derating": derating}
    columns = {"hours": performance.hours, "produced_mwh": performance.produced_mwh}
    columns |= {
        f"{name}_mwh": mwh for name, mwh in ({"underperformance": shortfall} | lost).items()
    }
    columns["iced_anemometer_hours"] = performance.iced_anemometer_hours
    firsts = np.flatnonzero(np.diff(performance.days.month, prepend=0))
    table = pd.DataFrame(
        {
            "turbine": pd.array(performance.turbines, "str").repeat(len(firsts)),
            "month": np.tile(performance.days[firsts].strftime("%Y-%m"), len(performance.turbines)),
        }
        | {
            name: np.add.reduceat(np.nan_to_num(daily), firsts, 1, np.float64).ravel()
            for name, daily in columns.items()
        }
    )
    table["underperformance_mwh"] = table["underperformance_mwh"].clip(lower=0)
    table["lost_mwh"] = table[[f"{name}_mwh" for name in CAUSES]].sum(axis=1)
    table["lost_eur"] = (price_eur_mwh * table["lost_mwh"]).round()
    return table[table["hours"] > 0].round(2).reset_index(drop=True)
