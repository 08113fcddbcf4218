"""Healthy periods according to the logs (Chesterman 2024)."""

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask, time_series
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.farm.settings import TrainingSettings
from rotorwatch.farm.signals import Signal

# A generator is exchanged with its bearings in it.
_CONTAINS = {"generator": "generator_bearing"}


def affects(component: str, signal: Signal) -> bool:
    """Whether work on `component` can change what `signal` reads."""
    return signal.component in (component, _CONTAINS.get(component, component))


def healthy_by_logs(
    data: Hourly,
    failures: pd.DataFrame,
    status: pd.DataFrame,
    settings: TrainingSettings,
    exclusions: pd.DataFrame | None = None,
) -> Mask:
    """(turbine, hour, monitored signal): measured, and near no failure or forced stop.

    `exclusions` (turbine, component, start, end) are left out whatever remains. The window
    before a failure is halved, twice at most, where it would leave too little to learn from.
    """
    healthy = data.observed
    margin = settings.hours_around_forced_stop * HOUR
    stops = status[status["forced"]]
    stops = pd.DataFrame(
        {
            "turbine": stops["turbine"],
            "component": "",
            "start": stops["start"] - margin,
            "end": stops["end"].fillna(stops["start"]) + margin,
        }
    )
    healthy &= ~inside(data, stops)
    if exclusions is not None:
        healthy &= ~inside(data, exclusions)

    chosen = np.zeros_like(healthy)
    for share in (1, 0.5, 0.25):
        windows = failures.assign(
            start=failures["time"] - pd.Timedelta(days=settings.days_before_failure * share),
            end=failures["time"] + pd.Timedelta(days=settings.days_after_failure),
        )
        too_few = chosen.sum(axis=1, keepdims=True) < 3 * settings.min_hours
        chosen = (too_few & healthy & ~inside(data, windows)) | (~too_few & chosen)
    return chosen


def alert_windows(
    alerts: pd.DataFrame, data: Hourly, until: pd.Timestamp, settings: TrainingSettings
) -> pd.DataFrame:
    """Exclusions that keep a new model from learning what these alerts found as normal.

    The first half of the record before an alert stays, or a young farm's part would lose its past.
    """
    lead = pd.Timedelta(days=settings.days_before_failure)
    raised = alerts["raised_at"]
    halfway = raised - (raised - data.hours[0]) / 2
    windows = pd.DataFrame(
        {
            "turbine": [
                list(data.turbines) if kind == "fleet_wide" else turbine
                for turbine, kind in zip(alerts["turbine"], alerts["kind"], strict=True)
            ],
            "component": alerts["component"],
            "start": halfway.clip(lower=raised - lead),
            "end": alerts["closed_at"].fillna(until),
        }
    )
    return windows.explode("turbine")


def inside(data: Hourly, windows: pd.DataFrame) -> Mask:
    """(turbine, hour, monitored signal): in a window. One without a component covers all."""
    signals = data.monitored_signals
    mask = time_series((*data.state.shape, len(signals)), False, bool)
    rows = windows.loc[windows["turbine"].isin(data.turbines)]
    columns = (rows[name] for name in ("turbine", "component", "start", "end"))
    for turbine, component, start, end in zip(*columns, strict=True):
        touched = [not component or affects(component, signal) for signal in signals]
        span = hour_slice(data.hours, start.floor("h"), end)
        mask[data.turbines.index(turbine), span] |= touched
    return mask
