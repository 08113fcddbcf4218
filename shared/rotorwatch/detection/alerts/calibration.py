"""Limits that meet the user's false-alert budget.

A budget of one alert per turbine-year cannot be counted out on a small farm's healthy data: there
are too few events. So the limits come from the spread of healthy window means, by Rice's formula
for how often a smooth process crosses a level, and are widened by what held-out hours show.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Mask,
    nan_where_missing,
    observed_mean,
    observed_median,
    ratio,
)
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.excess import (
    AlertLimits,
    DailyResiduals,
    crossing_level,
    measure_excess,
)
from rotorwatch.detection.fleet.stage import MIN_COVERAGE, SEASON_DAYS, SLOW_WINDOWS
from rotorwatch.detection.scoring.days import window_mean
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.parallel import in_parallel

# A spread from few windows is drawn towards the fleet's, which counts as this many.
_PRIOR_WINDOWS = 40
# Next year differs from last year by about this much, however steady the sensor was.
_YEARLY_CHANGE_K = 0.55
# And the seasons that training did not see add up to this share of the spread.
_UNSEEN_SEASONS = 0.65
_SHARE_POWER = 3  # how quickly a component's share of the budget falls below the floor
_DRIFT_RELIEF = 0.15  # the share of Rice's level that the slow mean does without
_SLOW_FLOOR = 0.75  # the slow mean lags a rise; the window mean must pass the whole floor too
_STEADIEST_K2 = 0.1  # no sensor is trusted more than this weekly variance allows


def calibrate(
    components: Mapping[str, DailyResiduals], wider: float, settings: AlertSettings
) -> dict[str, AlertLimits]:
    """Work out each component's limits.

    Args:
        components: Each one's training residuals, NaN where it was not healthy.
        wider: From `held_out_error_ratio`.
        settings: They hold the budget of false alerts.
    """
    each = in_parallel(lambda healthy: _spreads(healthy, wider, settings), components.values())
    spreads = dict(zip(components, each, strict=True))
    alike = settings.false_alerts_per_year / len(components)
    # A component so steady that the floor sets its limit uses little of its share of the budget.
    shares = 0.0
    for name, spread in spreads.items():
        slow_k = observed_median(_at_budget(spread, alike, settings).slow_limit_k[:, 0])
        floors = slow_k / (settings.floor_k * components[name].channels.floor_factor[0])
        shares += float(np.clip(np.nan_to_num(floors), 0, 1) ** _SHARE_POWER)
    budget = settings.false_alerts_per_year / max(shares, 1)
    return {
        name: _above_floor(
            _at_budget(spread, budget, settings), components[name].channels, settings
        )
        for name, spread in spreads.items()
    }


def _at_budget(spreads: AlertLimits, budget: float, settings: AlertSettings) -> AlertLimits:
    """The limits that each time scale crosses with half of the `budget`."""
    fast_k = crossing_level(settings.window_days, budget / 2) * spreads.limit_k
    slow_k = crossing_level(settings.window_days * SLOW_WINDOWS, budget / 2) * spreads.slow_limit_k
    return replace(spreads, limit_k=fast_k, slow_limit_k=np.minimum(slow_k, fast_k))


def _spreads(healthy: DailyResiduals, wider: float, settings: AlertSettings) -> AlertLimits:
    """With limits of one standard deviation, taken `wider` times as large as in training."""
    channels, days = healthy.channels, settings.window_days
    means_k = window_mean(healthy.residual_k, healthy.hours, days, MIN_COVERAGE * 24 * days)
    trust = sensor_trust(observed_mean(means_k**2, axis=1))
    weight = _reference_weight(healthy.residual_k, channels)
    unit = np.ones((len(trust), len(weight)), np.float32)
    unlimited = AlertLimits(trust, weight, unit, unit, np.array(channels.greased))
    excess = measure_excess(healthy, unlimited, settings)

    seen = np.minimum((~np.isnan(excess.lasting_k)).sum(axis=1) / SEASON_DAYS, 1)
    # With too few healthy days for a window mean, one day's spread is the cautious stand-in.
    day_k = np.sqrt(observed_mean(channels.pool(healthy.residual_k, trust, weight) ** 2, axis=1))
    fast_k = _spread(excess.lasting_k, days, day_k)
    slow_k = _spread(excess.slow_k, days * SLOW_WINDOWS, fast_k)
    fast_k, slow_k = wider * fast_k, wider * slow_k
    change_k = np.hypot(
        _YEARLY_CHANGE_K * np.minimum(channels.floor_factor, 1) ** seen,
        _UNSEEN_SEASONS * (1 - seen) * fast_k,
    )
    fast_k = np.hypot(fast_k, change_k)
    # Once the seasons are known, the allowance for drift takes out the slow mean's share of the
    # change between years, and some of its crossings. But grease changes with every new fill.
    drift_known = seen * channels.whole
    slow_k = np.hypot(slow_k, change_k * (1 if channels.greased else 1 - drift_known))
    slow_k *= 1 - _DRIFT_RELIEF * drift_known
    fast_k, slow_k = fast_k * channels.limit_factor, slow_k * channels.limit_factor
    return replace(unlimited, limit_k=fast_k, slow_limit_k=slow_k)


def sensor_trust(variance_k2: Floats) -> Floats:
    """A steady sensor counts for more than a restless one."""
    return 1 / (np.nan_to_num(variance_k2, nan=1) + _STEADIEST_K2)


def _reference_weight(residual_k: Floats, channels: Channels) -> Floats:
    """(channel,): 1 for other phases, and for oil the K that its bearing follows it by."""
    weight = np.ones(len(channels.against_oil), np.float32)
    for c in np.flatnonzero(channels.against_oil):
        bearing_k = residual_k[..., channels.members[:, c].argmax()]
        oil_k = residual_k[..., channels.reference[:, c]].max(axis=2) + nan_where_missing(bearing_k)
        weight[c] = np.clip(np.nansum(bearing_k * oil_k) / (np.nansum(oil_k**2) + 0.1), 0, 1.5)
    return weight


def _spread(means_k: Floats, days: int, fallback_k: Floats) -> Floats:
    """(turbine, channel): the RMS of healthy `days`-long means, shrunk towards the fleet's."""
    variance = observed_mean(means_k**2, axis=1)
    windows = (~np.isnan(means_k)).sum(axis=1) / days
    prior = _PRIOR_WINDOWS * observed_median(variance)
    spread_k = np.sqrt((np.nan_to_num(variance) * windows + prior) / (windows + _PRIOR_WINDOWS))
    return np.where(np.isnan(spread_k), fallback_k, spread_k).astype(np.float32)


def held_out_error_ratio(residual_k: Floats, held_out: Mask) -> float:
    """How much larger the hourly errors are on hours that the model did not learn from."""

    def of(t: int) -> Floats:
        errors_k = (
            np.abs(residual_k[t][hours]) for hours in (held_out[t, :, 0], ~held_out[t, :, 0])
        )
        return ratio(*(observed_mean(each, axis=0) for each in errors_k))

    ratios = np.concatenate(in_parallel(of, range(len(residual_k))), dtype=float)
    return float(np.fmax(observed_median(ratios), 1))


def _above_floor(limits: AlertLimits, channels: Channels, settings: AlertSettings) -> AlertLimits:
    floor_k = settings.floor_k * channels.floor_factor
    slow_floor_k = floor_k * np.where(channels.whole, _SLOW_FLOOR, 1)
    fast_k = np.fmax(limits.limit_k, floor_k).astype(np.float32)
    slow_k = np.fmax(limits.slow_limit_k, slow_floor_k).astype(np.float32)
    return replace(limits, limit_k=fast_k, slow_limit_k=slow_k)
