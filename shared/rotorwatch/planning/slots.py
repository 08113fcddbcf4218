"""What booking an action for each day would mean, under an outlook."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats, Mask
from rotorwatch.farm.maintenance import Action, MaintenanceSettings, Vessel
from rotorwatch.planning.access import Access, access
from rotorwatch.planning.outlook import Outlook


@dataclass(frozen=True)
class Slots:
    """By the day booked. Past the forecast a job waits for its weather, as it would have had to."""

    possible: Mask
    firm: Mask  # all of it lies within the forecast
    start_hour: Floats
    end_hour: Floats  # a vessel that needs one unbroken window is held for the usual wait too
    days_held: list[tuple[int, ...]]
    wait_days: Floats  # mean
    lost_mwh: Floats  # mean
    begun_day: Floats  # (scenario, day): when work really begins


def slots_for(
    action: Action, vessel: Vessel, outlook: Outlook, settings: MaintenanceSettings
) -> Slots:
    # Only the forecast can forbid a day. History tells how long the wait will be.
    forecast_ms = np.where(outlook.forecast, outlook.wind_ms[0], 0)
    booked = access(action, vessel, forecast_ms, outlook.wave_m, settings)
    lived = access(action, vessel, outlook.wind_ms, outlook.wave_m, settings)
    day = np.arange(len(booked.start_hour))
    chances = np.where(lived.possible, day, len(day))
    next_day = np.minimum.accumulate(chances[:, ::-1], axis=1)[:, ::-1]
    found = next_day < len(day)
    next_day = np.minimum(next_day, len(day) - 1)

    def when_begun(values: Floats) -> Floats:
        return np.take_along_axis(values, next_day, axis=1)

    lost_mwh = np.where(found, when_begun(lived.sum_over_job(outlook.power_kw / 1000)), 0)
    possible = booked.possible & (found.mean(axis=0) >= 0.5)
    firm = booked.sum_over_job((~outlook.forecast).astype(float)) == 0
    wait_days = next_day - day
    end_hour = booked.end_hour
    if vessel.round_the_clock:
        end_hour = end_hour + 24 * np.ceil(np.median(wait_days, axis=0))
    held = Access(booked.start_hour, end_hour, booked.workable).occupied
    return Slots(
        possible=possible,
        firm=firm,
        start_hour=booked.start_hour,
        end_hour=end_hour,
        days_held=[tuple(np.flatnonzero(days).tolist()) for days in held],
        wait_days=wait_days.mean(axis=0),
        lost_mwh=lost_mwh.sum(axis=0) / np.maximum(found.sum(axis=0), 1),
        begun_day=np.where(found, when_begun(lived.start_hour) / 24, len(day)),
    )
