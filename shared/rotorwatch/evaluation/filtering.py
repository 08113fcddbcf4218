"""What the fleet-median filter removes, where it should and where it should not."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from rotorwatch.arrays import Ints, Mask, trailing_mean
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.fleet.filter import filter_levels, fit_const95, memory_hours
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.evaluation.injection import Untouched, between
from rotorwatch.evaluation.zones import Zones
from rotorwatch.farm.settings import FilterSettings
from rotorwatch.report.failure_matching import WARNING_DAYS

# A failure shows if one of its signals has a 10-day mean level of 0.5 in the 60 days before it.
_MEAN_HOURS, _MIN_HOURS, _SHOWS = 240, 48, 0.5


@dataclass(frozen=True)
class Removal:
    """Shares of the summed absolute level, by zone; NaN where a zone has none."""

    distance: str
    threshold: str
    healthy: float
    before: float
    unhealthy: float
    failures_shown: int  # in the unfiltered levels
    failures_lost: int


def variants(settings: FilterSettings) -> Iterator[FilterSettings]:
    """The settings with every distance and threshold."""
    choices = (
        get_args(FilterSettings.model_fields[k].annotation) for k in ("distance", "threshold")
    )
    for distance, threshold in product(*choices):
        yield settings.model_copy(update={"distance": distance, "threshold": threshold})


def removal(
    untouched: Untouched, zones: Zones, failures: pd.DataFrame, settings: FilterSettings
) -> Removal:
    """Filter the monitored period with these settings."""
    const95 = None
    if settings.threshold == "const95":
        training = between(untouched.scores, untouched.scores.hours[0], untouched.start)
        data = untouched.data.between(None, untouched.start)
        logged = failures[failures["time"] < untouched.start]
        healthy = Zones.of(data, logged, data.hours[0]).healthy & training.verdict
        const95 = fit_const95(training.level, healthy, settings)
    scores = between(untouched.scores, untouched.start - memory_hours(settings) * HOUR, None)
    filtered = filter_levels(scores.level, scores.verdict, settings, const95)

    def removed(whole_zone: Mask) -> float:
        zone = whole_zone[:, -len(scores.hours) :]
        was = np.abs(scores.level[zone]).sum()
        return float(1 - np.abs(filtered[zone]).sum() / was) if was else np.nan

    monitored = failures[failures["time"].between(untouched.start, untouched.end)]
    shown, kept = (_shown(scores, level, monitored) for level in (scores.level, filtered))
    return Removal(
        settings.distance,
        settings.threshold,
        removed(zones.healthy),
        removed(zones.before),
        removed(zones.unhealthy),
        int(shown.sum()),
        int((shown & ~kept).sum()),
    )


def _shown(scores: Scores, level: Ints, failures: pd.DataFrame) -> Mask:
    shown = []
    for turbine, component, time in failures[["turbine", "component", "time"]].to_numpy():
        if turbine in scores.turbines:
            t = scores.turbines.index(turbine)
            own = [s for s, signal in enumerate(scores.signals) if affects(component, signal)]
            levels = np.where(np.isnan(scores.expected[t]), np.nan, level[t])[:, own]
            span = hour_slice(scores.hours, time - pd.Timedelta(days=WARNING_DAYS), time)
            shown.append((trailing_mean(levels, _MEAN_HOURS, _MIN_HOURS)[span] >= _SHOWS).any())
    return np.array(shown, bool)
