"""One turbine's samples to hourly means, with a count of everything left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    delayed,
    forward_filled,
    ratio,
    streak,
    time_series,
    zero_filled,
)
from rotorwatch.cleaning import flags
from rotorwatch.cleaning.hourly import TEN_MINUTE, Hourly, MaskReason, State, hour_range
from rotorwatch.cleaning.steps import sample_seconds, ten_minute_means
from rotorwatch.cleaning.wind import WIND_COLUMNS
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import DIRECTIONS, Quantity, Signal
from rotorwatch.parallel import blocks

# An hour's result depends on samples at most this long before it.
CLEANING_MEMORY = pd.Timedelta(days=15)
_STUCK_MEMORY_HOURS = 14 * 24
# A set point can hold the power for days, but no wind lasts a week without a lull.
_STUCK_POWER_HOURS = 7 * 24

_HALF_HOUR_S = 1800  # three samples of six
# Derated (Chesterman 2024): steady to 1 % of rated power, below 95 % of it, for six hours.
_STEADY_SHARE, _FULL_SHARE, _CURTAILED_HOURS = 0.01, 0.95, 6

READ = "read"  # the pseudo-reason under which all samples are counted


@dataclass(frozen=True)
class Cleaned:
    hourly: Hourly
    counts: pd.DataFrame  # turbine, day, signal ("" for whole rows), reason, samples
    wind: pd.DataFrame  # WIND_COLUMNS by hour, whether the turbine ran or not


class _Hours:
    """Sums and extremes of samples by the hour that they fall in.

    The samples must be `arranged`: the first of every hour, then the second, and so on. Adding
    those stretches is several times faster than `reduceat`.
    """

    def __init__(self, times: pd.DatetimeIndex) -> None:
        self.index = hour_range(times[0], times[-1])
        self.seconds = times.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
        of_sample = self.seconds // 3600 - self.seconds[0] // 3600
        starts = np.flatnonzero(of_sample != np.r_[-1, of_sample[:-1]])
        counts = np.diff(starts, append=len(times))
        # With the fullest hours first, those that have a k-th sample are the first so many.
        fullest_first = starts[np.argsort(-counts, kind="stable")]
        self._having = (len(counts) - np.cumsum(np.bincount(counts))[:-1]).tolist()
        self._order = np.concatenate([fullest_first[:n] + k for k, n in enumerate(self._having)])
        self._place = np.full(len(self.index), len(starts))
        self._place[of_sample[fullest_first]] = np.arange(len(starts))
        self.of_sample = self.arranged(of_sample)

    def arranged(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (sample, ...) in order of time."""
        return values.T.take(self._order, axis=-1, mode="clip").T  # which skips the check of bounds

    def in_order(self, arranged: NDArray[Any]) -> NDArray[Any]:
        """(sample,), back in order of time."""
        values = np.empty_like(arranged)
        values[self._order] = arranged
        return values

    def reduce(self, how: np.ufunc, values: NDArray[Any], empty: float = 0) -> Floats:
        """(sample, ...) to (hour, ...)."""
        done, values = self._having[0], values.T.astype(np.float32, copy=False)
        reduced = np.empty((*values.shape[:-1], done + 1), np.float32)
        reduced[..., :-1], reduced[..., -1] = values[..., :done], empty
        for n in self._having[1:]:
            how(reduced[..., :n], values[..., done : done + n], out=reduced[..., :n])
            done += n
        return reduced.take(self._place, axis=-1, mode="clip").T

    def mean(self, values: Floats, use: Mask) -> Floats:
        return ratio(self.reduce(np.add, zero_filled(values, use)), self.reduce(np.add, use))


def scanned_signals(config: FarmConfig) -> tuple[Signal, ...]:
    """The operating conditions and the monitored temperatures."""
    return tuple(
        signal
        for signal in config.signals.values()
        if signal.monitored or signal.quantity not in ("other", "temperature")
    )


def clean(turbine: str, samples: pd.DataFrame, config: FarmConfig) -> Cleaned:
    """Mask bad values and average the production samples of each hour.

    `samples` is not empty, and `config` has been through `resolve_training`.
    """
    assert config.rated_power_kw is not None
    signals = scanned_signals(config)
    names = [signal.signal for signal in signals]
    raw = np.asfortranarray(samples.reindex(columns=names).to_numpy(np.float32))
    hours, repeated = _Hours(pd.DatetimeIndex(samples.index)), flags.repeated_rows(raw)

    def masked(values: Floats, own: slice, repeated: Mask) -> tuple[Floats, Ints]:
        reasons = flags.mask_reasons(values, signals[own], config.cleaning.sensor_defaults_c)
        values[(reasons > MaskReason.MISSING.value) | repeated[:, None]] = np.nan
        return values, reasons

    power = next(slice(s, s + 1) for s, signal in enumerate(signals) if signal.quantity == "power")
    share = masked(raw[:, power].copy(), power, repeated)[0][:, 0] / config.rated_power_kw
    load, seconds = _load(share, repeated, hours)
    load, seconds, repeated = map(hours.arranged, (load, seconds, repeated))
    running = load >= config.cleaning.production_share
    state = _states(load, seconds, running, hours)
    producing = state >= State.PRODUCING.value
    in_production = running & producing[hours.of_sample]

    reasons = np.empty_like(raw, np.int8)
    means = time_series((len(state), len(signals)))
    fault = np.zeros_like(means, np.int8)
    sound: dict[Quantity, Floats] = {}
    missing: dict[Quantity, Mask] = {}
    for own in blocks(0, len(signals), len(raw)):
        values, why = masked(hours.arranged(raw[:, own]), own, repeated)
        stuck = _stuck(values, producing, signals[own], hours, config.cleaning.stuck_hours)
        if stuck.any():
            stuck = stuck[hours.of_sample] & (why == 0)
            why[stuck], values[stuck] = MaskReason.STUCK, np.nan
        reasons[:, own] = why
        means[:, own] = _means(values, (why == 0) & in_production[:, None], signals[own], hours)
        if (lacking := np.isnan(means[:, own]) & producing[:, None]).any():
            fault[:, own] = lacking * hours.reduce(np.maximum, why).clip(MaskReason.MISSING.value)
        for signal, series, reason in zip(signals[own], values.T, why.T, strict=True):
            if signal.quantity in TEN_MINUTE and signal.quantity not in sound:  # the first counts
                sound[signal.quantity] = series
                missing[signal.quantity] = reason == MaskReason.MISSING.value

    row_reasons = {
        READ: np.ones_like(repeated),
        "forward_filled": repeated,
        "no_power_reading": np.isnan(load) & ~repeated,
        "not_producing": ~np.isnan(load) & ~in_production,
    }
    arrays = means[None], state[None], fault[None], _ten_minute(sound, missing, hours)[None]
    return Cleaned(
        Hourly((turbine,), hours.index, signals, *arrays),
        _daily_counts(turbine, row_reasons, reasons, names, hours),
        _wind(sound, hours),
    )


def _load(share: Floats, repeated: Mask, hours: _Hours) -> tuple[Floats, Floats]:
    """Power as a share of rated, and the seconds that each reading stands for, in order of time.

    A row without it takes the last reading of the past ten minutes, since historians stamp each
    tag on its own.
    """
    load, read = share.copy(), np.flatnonzero(~np.isnan(share))
    if len(read):
        lacking = read[0] + np.flatnonzero((np.isnan(share) & ~repeated)[read[0] :])
        last = read[read.searchsorted(lacking) - 1]
        recent = hours.seconds[lacking] - hours.seconds[last] < 600
        load[lacking[recent]] = share[last[recent]]
    known, seconds = ~np.isnan(load), np.zeros(len(load), np.float32)
    seconds[known] = sample_seconds(hours.seconds[known])
    return load, seconds


def _states(load: Floats, seconds: Floats, running: Mask, hours: _Hours) -> Ints:
    state = (hours.reduce(np.add, seconds) >= _HALF_HOUR_S) * np.int8(State.STOPPED)
    producing = hours.reduce(np.add, seconds * running) >= _HALF_HOUR_S
    top, bottom = (hours.reduce(how, load, np.nan) for how in (np.fmax, np.fmin))
    held = (producing & (top - bottom < _STEADY_SHARE) & (top < _FULL_SHARE))[:, None]
    state[producing] = State.PRODUCING
    state[streak(held, ~held, _CURTAILED_HOURS)[:, 0] == _CURTAILED_HOURS] = State.CURTAILED
    return state


def _stuck(
    values: Floats, producing: Mask, signals: tuple[Signal, ...], hours: _Hours, limit: int
) -> Mask:
    """(hour, signal): unchanged for `limit` production hours. Set points may stand still."""
    must_move = np.array([s.is_temperature or s.quantity == "wind_speed" for s in signals])
    is_power = np.array([signal.quantity == "power" for signal in signals])
    if not (must_move | is_power).any():
        return np.zeros((len(producing), len(signals)), bool)
    top, bottom = (hours.reduce(how, values, np.nan) for how in (np.fmax, np.fmin))
    if not ((top == bottom) & producing[:, None]).any():
        return np.zeros_like(top, bool)
    before = delayed(forward_filled(top), 1)
    seen = ~np.isnan(top)
    changed = seen & ((top != bottom) | ((top != before) & ~np.isnan(before)))
    unchanged = streak(seen & producing[:, None], changed, _STUCK_MEMORY_HOURS)
    return ((unchanged >= limit) & must_move) | ((unchanged >= _STUCK_POWER_HOURS) & is_power)


def _means(values: Floats, use: Mask, signals: tuple[Signal, ...], hours: _Hours) -> Floats:
    means = hours.mean(values, use)
    for s, signal in enumerate(signals):
        if signal.quantity in DIRECTIONS:
            radians = np.radians(values[:, s])
            east, north = (hours.mean(part(radians), use[:, s]) for part in (np.sin, np.cos))
            means[:, s] = np.degrees(np.arctan2(east, north)) % 360
    return means


def _wind(sound: dict[Quantity, Floats], hours: _Hours) -> pd.DataFrame:
    means = np.full((len(hours.index), len(WIND_COLUMNS)), np.nan, np.float32)
    for column, values in enumerate((sound.get("wind_speed"), sound["power"])):
        if values is not None:
            means[:, column] = hours.mean(values, ~np.isnan(values))
    return pd.DataFrame(means, hours.index, list(WIND_COLUMNS))


def _ten_minute(
    sound: dict[Quantity, Floats], missing: dict[Quantity, Mask], hours: _Hours
) -> Floats:
    """(hour, TEN_MINUTE, 6). Each signal has its own step, since rows may hold only some."""
    means = np.full((len(hours.index), len(TEN_MINUTE), 6), np.nan, np.float16)
    grid = hours.seconds[0] // 3600 * 3600, 6 * len(hours.index)
    for quantity, values in sound.items():
        rows = ~hours.in_order(missing[quantity])
        slots = ten_minute_means(hours.seconds[rows], hours.in_order(values)[rows], *grid)
        means[:, TEN_MINUTE.index(quantity)] = slots.reshape(-1, 6)
    return means


def _daily_counts(
    turbine: str, row_reasons: dict[str, Mask], reasons: Ints, names: list[str], hours: _Hours
) -> pd.DataFrame:
    first_day, last_day = hours.seconds[[0, -1]] // 86400
    day = (hours.of_sample + hours.index[0].hour) // 24
    flagged = {("", reason): np.flatnonzero(rows) for reason, rows in row_reasons.items()}
    for s in np.flatnonzero(reasons.any(axis=0)):
        rows = np.flatnonzero(reasons[:, s] != 0)
        why = reasons[rows, s]
        flagged |= {(names[s], each.name.lower()): rows[why == each] for each in MaskReason if each}
    counts = np.stack(
        [np.bincount(day[rows], minlength=last_day - first_day + 1) for rows in flagged.values()]
    )
    which, days = np.nonzero(counts)
    signal, reason = (pd.array(each, "str")[which] for each in zip(*flagged, strict=True))
    return pd.DataFrame(
        {
            "turbine": turbine,
            "day": pd.to_datetime(days + first_day, unit="D", utc=True).as_unit("us"),
            "signal": signal,
            "reason": reason,
            "samples": counts[which, days],
        }
    )


def quality_table(counts: pd.DataFrame) -> pd.DataFrame:
    """Totals by turbine, signal and reason, each with its share of that turbine's rows."""
    totals = counts.groupby(["turbine", "signal", "reason"], as_index=False)[["samples"]].sum()
    is_read = totals["reason"] == READ
    rows_read = totals[is_read].set_index("turbine")["samples"]
    table = totals[~is_read].reset_index(drop=True)
    share = table["samples"] / table["turbine"].map(rows_read).astype(float)
    return table.assign(share=share.round(4))
