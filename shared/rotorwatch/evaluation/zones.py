"""Residuals and filter removal in the healthy and unhealthy zones of Vervlimmeren et al. 2025.

The Wasserstein distance between the zones' residuals is Appel's (2024); season alone makes it more
than 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self, get_args

import numpy as np
import pandas as pd

from rotorwatch.arrays import Ints, Mask, observed_mean, ratio, trailing_mean
from rotorwatch.cleaning.healthy import affects, inside
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.fleet.filter import filter_levels, fit_const95, memory_hours
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.evaluation.injection import ReferenceRun, between
from rotorwatch.farm.settings import FilterSettings
from rotorwatch.models.distribution_checks import wasserstein_k
from rotorwatch.triage.outcomes import WARNING_DAYS

ZONE = pd.Timedelta(days=210)
BUFFER = pd.Timedelta(days=60)
# A failure shows if one of its signals has a 10-day mean level of 0.5 in the 60 days before it.
_MEAN_HOURS, _MIN_HOURS, _SHOWS = 240, 48, 0.5


@dataclass(frozen=True)
class HealthZones:
    """Masks are (turbine, hour, monitored signal), for the component that failed."""

    unhealthy: Mask  # the 210 days before a failure
    healthy: Mask  # everything 60 days clear of those
    before: Mask  # the published healthy zone: the last 210 days of that before each failure

    @classmethod
    def of(cls, data: Hourly, failures: pd.DataFrame, since: pd.Timestamp) -> Self:
        """The zones around the logged failures, from `since` on."""

        def near(start: pd.Timedelta, end: pd.Timedelta) -> Mask:
            return inside(
                data, failures.assign(start=failures["time"] + start, end=failures["time"] + end)
            )

        monitored = (data.hours >= since)[:, None]
        healthy = monitored & ~near(-ZONE - BUFFER, BUFFER)
        before = healthy & near(-2 * ZONE - BUFFER, -ZONE - BUFFER)
        return cls(monitored & near(-ZONE, pd.Timedelta(0)), healthy, before)


@dataclass(frozen=True)
class ResidualErrors:
    """Over signals: the mean absolute residual when healthy, its unhealthy-to-healthy ratio, and
    the Wasserstein distance between the residuals of the two zones (Appel 2024)."""

    mare_k: float
    max_mare_k: float
    uhh: float
    max_uhh: float
    wasserstein_k: float
    max_wasserstein_k: float


def residual_errors(scores: Scores, zones: HealthZones) -> dict[str, ResidualErrors]:
    """MARE, UHH and Wasserstein distance of each component's signals, and of "all"."""
    residual_k = scores.residual_k
    size_k = np.abs(residual_k)
    healthy_k, unhealthy_k = (
        observed_mean(np.where(zone, size_k, np.nan).reshape(-1, len(scores.signals)), axis=0)
        for zone in (zones.healthy, zones.unhealthy)
    )
    uhh = ratio(unhealthy_k, healthy_k)
    apart_k = np.array(
        [
            wasserstein_k(
                residual_k[zones.healthy[..., s], s, None],
                residual_k[zones.unhealthy[..., s], s, None],
            )
            for s in range(len(uhh))
        ]
    )
    return {
        name: ResidualErrors(
            *(
                float(figure)
                for each in (healthy_k[own], uhh[own], apart_k[own])
                for figure in (observed_mean(each, axis=0), np.fmax.reduce(each))
            )
        )
        for name, own in {"all": list(range(len(uhh))), **scores.components}.items()
    }


@dataclass(frozen=True)
class FilterRemoval:
    """Shares of the summed absolute level, by zone; NaN where a zone has none."""

    distance: str
    threshold: str
    healthy: float
    before: float
    unhealthy: float
    failures_shown: int  # in the unfiltered levels
    failures_lost: int


def variants(settings: FilterSettings) -> Iterator[FilterSettings]:
    """A copy of the filter settings for each pair of distance and threshold."""
    choices = (
        get_args(FilterSettings.model_fields[k].annotation) for k in ("distance", "threshold")
    )
    for distance, threshold in product(*choices):
        yield settings.model_copy(update={"distance": distance, "threshold": threshold})


def removal(
    untouched: ReferenceRun, zones: HealthZones, failures: pd.DataFrame, settings: FilterSettings
) -> FilterRemoval:
    """Run the fleet-median filter with these settings, and measure what it sets to zero."""
    const95 = None
    if settings.threshold == "const95":
        training = between(untouched.scores, untouched.scores.hours[0], untouched.start)
        data = untouched.data.between(None, untouched.start)
        logged = failures[failures["time"] < untouched.start]
        healthy = HealthZones.of(data, logged, data.hours[0]).healthy & training.verdict
        const95 = fit_const95(training.level, healthy, settings)
    scores = between(untouched.scores, untouched.start - memory_hours(settings) * HOUR, None)
    filtered = filter_levels(scores.level, scores.verdict, settings, const95)

    def removed(whole_zone: Mask) -> float:
        zone = whole_zone[:, -len(scores.hours) :]
        was = np.abs(scores.level[zone]).sum()
        return float(1 - np.abs(filtered[zone]).sum() / was) if was else np.nan

    monitored = failures[failures["time"].between(untouched.start, untouched.end)]
    shown, kept = (_shown(scores, level, monitored) for level in (scores.level, filtered))
    return FilterRemoval(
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
