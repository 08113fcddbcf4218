"""Columns whose values contradict their names: the sign of power, and the kind of an angle."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats

VANE_DEG = 35  # a turbine that runs keeps its nose this close to the wind
_FEWEST_ROWS = 12
_GOOD_WIND_MS = 5, 25
_MOST_CONSUMED_KW = 100  # by heaters, pumps and yaw drives, for any length of time
_FEWEST_ANGLES = 72
_WIND_HOLDS = pd.Timedelta(days=14)  # longer than this, no wind stays in one sector


def generates_negative(power: Floats, wind_ms: Floats | None, kw_per_unit: float | None) -> bool:
    """Whether generation is written as negative power. Consumption at a standstill is not.

    Args:
        power: (sample,), as written.
        wind_ms: (sample,), if the wind is known.
        kw_per_unit: The size of the power's unit, if that is stated.
    """
    known = ~np.isnan(power)
    if wind_ms is not None:
        known &= (wind_ms >= _GOOD_WIND_MS[0]) & (wind_ms <= _GOOD_WIND_MS[1])
    power = power[known]
    if 2 * (power < 0).sum() <= len(power) or power.max() > -power.min() / 5:
        return False
    if wind_ms is not None and len(np.unique(power)) >= _FEWEST_ROWS:
        ranks = pd.DataFrame({"power": power, "wind": wind_ms[known]})[power < 0].corr("spearman")
        if ranks.to_numpy()[0, 1] < -0.6:
            return True
    # Without a unit, some thousands may be the watts that an idle turbine draws.
    usual_kw = -np.quantile(power, 0.25) * (kw_per_unit or 1)
    return bool(
        usual_kw > _MOST_CONSUMED_KW and (kw_per_unit or usual_kw < 5000 or power.max() > 0)
    )


def is_relative(angles: Sequence[pd.Series], compass: Sequence[pd.Series]) -> bool:
    """Whether a direction is measured from the nacelle, and not from north.

    Args:
        angles: Some turbines' readings of it in degrees, by time.
        compass: Those of the farm's other direction, if it has one.
    """
    degrees = _pooled(angles)
    if len(degrees) < _FEWEST_ROWS or len(np.unique(degrees)) < 8:
        return False
    others = _pooled(compass)
    if len(others) and goes_round(others):  # some vanes read 180 when they face the wind
        return max(share_ahead(degrees), share_ahead(degrees - 180)) > 0.8
    if share_ahead(degrees) <= 0.8:
        return False
    if len(others) and share_ahead(others) > 0.5:  # the wind is northerly
        return False
    span = max(run.index[-1] - run.index[0] for run in angles if len(run))
    return bool((degrees < 0).mean() > 0.1 or span > _WIND_HOLDS)


def is_absolute(angles: Sequence[pd.Series]) -> bool:
    """Whether what is called the vane's angle is a direction of the compass."""
    degrees = _pooled(angles)
    return len(degrees) >= _FEWEST_ANGLES and goes_round(degrees)


def share_ahead(degrees: Floats) -> float:
    """The share of the angles that lie within VANE_DEG of zero."""
    return float((np.abs((degrees + 180) % 360 - 180) <= VANE_DEG).mean())


def goes_round(degrees: Floats) -> bool:
    """Whether the angles keep neither to the front nor to the back, and spread widely."""
    agreement = np.abs(np.exp(1j * np.radians(degrees)).mean())
    return bool(agreement < 0.75 and max(share_ahead(degrees), share_ahead(degrees - 180)) < 0.5)


def _pooled(runs: Sequence[pd.Series]) -> Floats:
    return np.concatenate([run.to_numpy() for run in runs] or [np.empty(0)])
