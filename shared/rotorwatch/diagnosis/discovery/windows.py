"""An episode as the network and the search for similar episodes see it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_mean
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.spans import residuals_before

WINDOW_HOURS = 24  # of production
WINDOWS = 8  # of an episode
_LOOK_BACK_HOURS = 30 * 24

Channel = tuple[str, str, str]  # component, part and signal


def channels_of(scores: Scores) -> list[Channel]:
    return sorted((str(s.component), s.part or "", s.signal) for s in scores.signals)


def windows_before(
    scores: Scores, channels: Sequence[Channel], turbine: str, component: str, end: pd.Timestamp
) -> Floats:
    """(window, hour, channel) in K: the component's last hours of production; zero elsewhere.

    Sensors of one part are ordered hottest first, so that it does not matter which phase fails.
    A silent sensor takes the mean of the others.
    """
    own = [c for c, channel in enumerate(channels) if channel[0] == component]
    signals = [channels[c][2] for c in own]
    residual_k = residuals_before(scores, turbine, signals, end, _LOOK_BACK_HOURS)
    residual_k = residual_k[~np.isnan(residual_k).all(axis=1)]
    count = min(len(residual_k) // WINDOW_HOURS, WINDOWS)
    windows_k = np.zeros((count * WINDOW_HOURS, len(channels)), np.float32)
    if count:
        residual_k = residual_k[-len(windows_k) :]
        others_k = observed_mean(residual_k, axis=1)[:, None]
        windows_k[:, own] = np.where(np.isnan(residual_k), others_k, residual_k)
        for _, alike in groupby(own, key=lambda c: channels[c][1]):
            part = np.array(list(alike))
            windows_k[:, part] = windows_k[:, part[np.argsort(-windows_k[:, part].mean(axis=0))]]
    return windows_k.reshape(count, WINDOW_HOURS, len(channels))


def signature_k(windows_k: Floats) -> Floats:
    """(channel,): the mean residual."""
    return windows_k.mean(axis=(0, 1))


def shapes(windows_k: Floats) -> Floats:
    """Scaled so that the hottest channel averages 1: a mode keeps its shape as it grows."""
    return windows_k / max(float(np.abs(signature_k(windows_k)).max()), 1.0)
