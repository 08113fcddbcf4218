"""The hourly series behind an alert, cut from a scan's scores."""

import numpy as np
import pandas as pd

from rotorwatch.arrays import observed_median
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores

BEFORE = pd.Timedelta(days=90)  # enough to see a slow fault leave the baseline
AFTER = pd.Timedelta(days=30)  # enough to see whether a repair held


def charted_signal(scores: Scores, alert: Alert) -> str | None:
    """The alert's strongest signal that has scores; ambient and nacelle thermometers have none."""
    scored = {signal.signal for signal in scores.signals}
    return next((name for name in alert.signals if name in scored), None)


def alert_series(scores: Scores, alert: Alert, signal: str) -> pd.DataFrame:
    """One signal around an episode, in the columns that `evidence_chart` takes.

    The fleet is the median of the other turbines. A farm-wide alert shows the median turbine.
    """
    last = scores.hours[-1] if alert.closed_at is None else alert.closed_at + AFTER
    hours = scores.hours.slice_indexer(alert.raised_at - BEFORE, last)
    column = [scored.signal for scored in scores.signals].index(signal)
    measured = scores.measured[:, hours, column]
    residual_k = measured - scores.expected[:, hours, column]

    if alert.kind == "fleet_wide":
        typical = observed_median(np.where(np.isnan(residual_k), np.nan, measured))
        columns = {"measured": typical, "expected": typical - observed_median(residual_k)}
        return pd.DataFrame(columns, index=scores.hours[hours])

    own = scores.turbines.index(alert.turbine)
    unknown = np.isnan(residual_k[own])
    columns = {
        "measured": measured[own],
        "expected": scores.expected[own, hours, column],
        "level": np.where(unknown, np.nan, scores.level[own, hours, column]),
        "filtered_level": np.where(unknown, np.nan, scores.filtered_level[own, hours, column]),
    }
    if len(scores.turbines) > 1:
        columns["fleet_measured"] = observed_median(np.delete(measured, own, axis=0))
        columns["fleet_residual_k"] = observed_median(np.delete(residual_k, own, axis=0))
    return pd.DataFrame(columns, index=scores.hours[hours])
