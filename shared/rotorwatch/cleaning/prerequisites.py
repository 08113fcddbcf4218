"""What must be known before cleaning: the training period and the rated power.

Unless it is set, the rated power is the 99th percentile of the power in training.
"""

from collections.abc import Mapping
from datetime import date
from itertools import islice

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig

_YEAR = pd.Timedelta(days=365)
_TURBINES_SAMPLED = 10  # enough to judge a farm, and a large one is not read twice


def require_signals(config: FarmConfig) -> None:
    """Refuse a farm that has no power, or neither a component temperature nor the wind."""
    signals = config.signals.values()
    lacking = []
    if not any(signal.quantity == "power" for signal in signals):
        lacking.append("an active power column")
    watches_wind = config.performance.enabled and any(s.quantity == "wind_speed" for s in signals)
    if not watches_wind and not any(signal.monitored for signal in signals):
        lacking.append(
            "a temperature column of a component such as the gearbox or generator"
            + ", or else the wind speed" * config.performance.enabled
        )
    if lacking:
        seen = ", ".join(islice(config.columns, 12)) + (", ..." * (len(config.columns) > 12))
        raise InputError(
            f"This data cannot be monitored: a scan needs {' and '.join(lacking)}. "
            f"Columns found: {seen or 'none'}. If it is there under another name, "
            "map it under `columns` in the farm's configuration."
        )


def parse_date(value: str | date, timezone: str | None = None) -> pd.Timestamp:
    """An ISO 8601 date or time as a whole UTC hour."""
    try:
        moment = pd.to_datetime(value, format="ISO8601")
        if moment.tzinfo is None:
            moment = moment.tz_localize(timezone or "UTC", True, "shift_forward")
        if 1970 <= moment.year < 2200:
            return moment.tz_convert("UTC").floor("h").as_unit("us")
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(f"{value!r} is not a usable date; write it like 2024-01-31.")


def default_train_until(first: pd.Timestamp, last: pd.Timestamp) -> pd.Timestamp:
    """A year, so that every season is seen, or two thirds of a shorter record."""
    midnight = (first + min(_YEAR, (last - first) * 2 / 3)).ceil("D")
    return min(midnight, last.floor("h")).as_unit("us")


def resolve_training(
    turbines: Mapping[str, pd.DataFrame], config: FarmConfig, train_until: pd.Timestamp | None
) -> tuple[FarmConfig, pd.Timestamp]:
    """Infer what is left open: the configuration's rated power, and the end of training."""
    require_signals(config)
    name = next(name for name, signal in config.signals.items() if signal.quantity == "power")
    powers = (samples[name].dropna() for samples in turbines.values())
    usable = (p for p in powers if len(p) and (train_until is None or p.index[0] < train_until))
    sampled = list(islice(usable, _TURBINES_SAMPLED))
    if not sampled:
        when = f" before {train_until:%Y-%m-%d}; end the training later" if train_until else ""
        raise InputError(f"Too little data: there is no power reading{when}.")
    if train_until is None:
        first, last = min(p.index[0] for p in sampled), max(p.index[-1] for p in sampled)
        train_until = default_train_until(first, last)
    if config.rated_power_kw is None:
        low, high = config.signals[name].valid_range
        power = np.concatenate([p[p.index < train_until].to_numpy() for p in sampled])
        power = power[(power > max(low, 0)) & (power <= high)]
        if not len(power):
            raise InputError(
                f"Too little data: no turbine produced power before {train_until:%Y-%m-%d}. "
                "A scan needs some weeks of production to learn from."
            )
        # A high quantile, not the maximum: one spike must not set it.
        rated_kw = float(f"{np.quantile(power, 0.99):.3g}")
        config = config.model_copy(update={"rated_power_kw": rated_kw})
    return config, train_until
