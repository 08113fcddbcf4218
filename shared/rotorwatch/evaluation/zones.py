"""Healthy and unhealthy zones, and the residuals in them (Vervlimmeren et al. 2025)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask, observed_mean, ratio
from rotorwatch.cleaning.healthy import inside
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.models.distribution_checks import wasserstein_k

ZONE = pd.Timedelta(days=210)
BUFFER = pd.Timedelta(days=60)


@dataclass(frozen=True)
class Zones:
    """Masks are (turbine, hour, monitored signal), for the component that failed."""

    unhealthy: Mask  # the 210 days before a failure
    healthy: Mask  # everything 60 days clear of those
    before: Mask  # the published healthy zone: the last 210 days of that before each failure

    @classmethod
    def of(cls, data: Hourly, failures: pd.DataFrame, since: pd.Timestamp) -> Self:
        """Within the monitored period, which begins at `since`."""

        def near(start: pd.Timedelta, end: pd.Timedelta) -> Mask:
            return inside(
                data, failures.assign(start=failures["time"] + start, end=failures["time"] + end)
            )

        monitored = (data.hours >= since)[:, None]
        healthy = monitored & ~near(-ZONE - BUFFER, BUFFER)
        before = healthy & near(-2 * ZONE - BUFFER, -ZONE - BUFFER)
        return cls(monitored & near(-ZONE, pd.Timedelta(0)), healthy, before)


@dataclass(frozen=True)
class Errors:
    """Over signals: the mean absolute residual when healthy, its unhealthy-to-healthy ratio, and
    the Wasserstein distance between the residuals of the two zones (Appel 2024)."""

    mare_k: float
    max_mare_k: float
    uhh: float
    max_uhh: float
    wasserstein_k: float
    max_wasserstein_k: float


def residual_errors(scores: Scores, zones: Zones) -> dict[str, Errors]:
    """By component, and for "all"."""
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
        name: Errors(
            *(
                float(figure)
                for each in (healthy_k[own], uhh[own], apart_k[own])
                for figure in (observed_mean(each, axis=0), np.fmax.reduce(each))
            )
        )
        for name, own in {"all": list(range(len(uhh))), **scores.components}.items()
    }
