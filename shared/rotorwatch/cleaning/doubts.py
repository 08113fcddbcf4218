"""Signs that the input was misread, so that no verdict drawn from it can be trusted.

A report and the console's overview begin with these. They look at the last DOUBT_SPAN of the data.
"""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.hourly import DAY, HOUR, TEN_MINUTE, Hourly, MaskReason, State
from rotorwatch.cleaning.stops import GOOD_WIND_MS, stops_against_power
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.column_names import named_meaning
from rotorwatch.reading.contradictions import VANE_DEG, share_ahead
from rotorwatch.reading.log_turbines import are_strangers
from rotorwatch.reading.remarks import some
from rotorwatch.wording import words

DOUBT_SPAN = 90 * DAY
_FEWEST_HOURS = 24
_MANY_COLUMNS = 8


def doubts_about(
    data: Hourly, status: pd.DataFrame, logged: Mapping[str, Collection[str]], config: FarmConfig
) -> tuple[str, ...]:
    """Test the input against itself.

    Args:
        data: The cleaned farm, with `ten_minute`.
        status: The status log as it was read, or at least its stops within DOUBT_SPAN.
        logged: The turbines that each log names, by "failure" and "status".
        config: With its columns and rated power.

    Returns:
        A sentence or two for each doubt: what was seen, and what to do. Mostly there is none.
    """
    data = data.between(data.hours[-1] + HOUR - DOUBT_SPAN, None)
    return (
        *_unused_columns(config),
        *_power_against_wind(data, config),
        *_missing_hours(data),
        *_impossible_values(data),
        *_relative_directions(data),
        *_other_turbines(data, logged),
        *_stops_in_production(data, status, config),
    )


def _unused_columns(config: FarmConfig) -> Iterator[str]:
    unused = [
        name for name, signal in config.columns.items() if signal and signal.quantity == "other"
    ]
    unknown = [name for name in unused if named_meaning(name, config).is_open]
    used = sum(signal.quantity != "other" for signal in config.signals.values())
    if len(unknown) >= max(_MANY_COLUMNS, 4 * used):
        yield (
            f"Only {used} of {used + len(unused)} columns are used, and {len(unknown)} were not "
            f"recognised: {some(unknown, 3)}. Map them under `columns`, or set them to null there."
        )


def _power_against_wind(data: Hourly, config: FarmConfig) -> Iterator[str]:
    assert data.ten_minute is not None and config.rated_power_kw
    # The first sample of each hour tells enough.
    power_kw, wind_ms = (
        data.ten_minute[:, :, TEN_MINUTE.index(quantity), 0].astype(np.float32)
        for quantity in ("power", "wind_speed")
    )
    load = power_kw / config.rated_power_kw
    if names := _names(data, (load < -0.1).sum(axis=1) >= _FEWEST_HOURS):
        yield (
            f"Power is far below zero on {names}, as if generation were written as negative. "
            "Give all of the data one sign; for negative, set the column's unit to -kW."
        )
        return
    windy = (wind_ms >= GOOD_WIND_MS[0]) & (wind_ms <= GOOD_WIND_MS[1]) & ~np.isnan(load)
    tiny = (windy & (load > 0) & (load < 0.005)).sum(axis=1)
    if names := _names(data, (tiny >= 3 * _FEWEST_HOURS) & (tiny > 0.2 * windy.sum(axis=1))):
        yield (
            f"In good wind, power on {names} is often above zero but under 0.5 % of the rated "
            f"{config.rated_power_kw:g} kW. Check for a change of unit, and rated_power_kw."
        )


def _missing_hours(data: Hourly) -> Iterator[str]:
    """Each turbine is judged between its first and its last hour with data."""
    seen = [np.flatnonzero(state != State.OFFLINE.value) for state in data.state]
    shares = [len(hours) / (np.ptp(hours) + 1) if len(hours) else 0 for hours in seen]
    if len(data.hours) > 7 * _FEWEST_HOURS and (share := np.quantile(shares, 0.75)) < 0.55:
        yield (
            f"Most turbines have usable data in only {100 * share:.0f} % of the recent hours or "
            "fewer. Check that the export is whole, that its times were read right, and that its "
            "step is an hour or less."
        )


def _impossible_values(data: Hourly) -> Iterator[str]:
    """A broken sensor is one turbine's. The same on most of them is a wrong name or unit."""
    hours = data.producing.sum(axis=1, keepdims=True)
    is_out = 2 * (data.fault == MaskReason.OUT_OF_BOUNDS.value).sum(axis=1) > hours
    on_most = 2 * (is_out & (hours >= _FEWEST_HOURS)).sum(axis=0) > len(data.turbines)
    if names := [words(data.signals[s].signal) for s in np.flatnonzero(on_most)]:
        yield (
            f"Most readings are impossible for: {some(names)}. Check the meaning and the unit "
            "under `columns`."
        )


def _relative_directions(data: Hourly) -> Iterator[str]:
    """A column that was mapped from a few hours, or by hand, may prove to be the vane's."""
    for quantity in "wind_direction", "nacelle_direction":
        if (s := data.position(quantity)) is not None:
            degrees = data.values[..., s]
            seen = ~np.isnan(degrees)
            if seen.any(axis=0).sum() > 30 * _FEWEST_HOURS and share_ahead(degrees[seen]) > 0.97:
                yield (
                    f"The {words(quantity)} stays within {VANE_DEG}° of zero, as the vane's angle "
                    "does, so alerts on yaw and direction may be false. If it is the vane's, set "
                    "its quantity to vane_angle under `columns`."
                )


def _other_turbines(data: Hourly, logged: Mapping[str, Collection[str]]) -> Iterator[str]:
    for log, names in logged.items():
        unknown = sorted(set(names) - set(data.turbines))
        if 2 * len(unknown) >= len(names) and are_strangers(unknown, data.turbines):
            yield (
                f"The {log} log names turbines that the SCADA lacks ({some(unknown, 3)}), and "
                f"their entries have no effect. If they are its {some(data.turbines, 3)}, set "
                "reading.turbine_aliases."
            )


def _stops_in_production(data: Hourly, status: pd.DataFrame, config: FarmConfig) -> Iterator[str]:
    assert data.ten_minute is not None and config.rated_power_kw
    stops = status[status["forced"] & (status["start"] >= data.hours[0])]
    if stops.empty:
        return
    times = pd.date_range(data.hours[0], periods=6 * len(data.hours), freq="10min", unit="us")
    power = data.ten_minute[:, :, TEN_MINUTE.index("power")].reshape(len(data.turbines), -1)
    powers = {
        name: pd.Series(kw, times, np.float32)
        for name, kw in zip(data.turbines, power, strict=True)
    }
    if doubt := stops_against_power(stops, powers, config.rated_power_kw):
        yield doubt.sentence


def _names(data: Hourly, chosen: Mask) -> str:
    return some(data.turbines[t] for t in np.flatnonzero(chosen))
