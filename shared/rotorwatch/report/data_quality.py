"""How much of the data was scored, and what was masked."""

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask, anywhere
from rotorwatch.detection.scoring.scores import Scores


def verdict_coverage(scores: Scores, since: pd.Timestamp) -> pd.DataFrame:
    """Per turbine, worst first: the `share` of signal-hours with a verdict, and the `last` one."""
    start = int(scores.hours.searchsorted(since))
    rows = []
    for t, turbine in enumerate(scores.turbines):
        scored = _with_verdict(scores, t)
        hours = np.flatnonzero(scored.any(axis=1))
        share = float(scored[start:].mean()) if scored[start:].size else 0.0
        rows.append((turbine, share, scores.hours[hours[-1]] if hours.size else pd.NaT))
    return pd.DataFrame(rows, columns=["turbine", "share", "last"]).sort_values(
        "share", kind="stable"
    )


def ever_scored(scores: Scores) -> set[tuple[str, str]]:
    """Each turbine and component that had a verdict in some hour, of training or later."""
    scored = [anywhere(_with_verdict(scores, t), 0) for t in range(len(scores.turbines))]
    return {
        (turbine, component)
        for turbine, signals in zip(scores.turbines, scored, strict=True)
        for component, own in scores.components.items()
        if signals[own].any()
    }


def _with_verdict(scores: Scores, t: int) -> Mask:
    """(hour, signal): judged by its own past or, where that was never learned, by its peers."""
    scored = ~np.isnan(scores.expected[t])
    if (fleet := scores.fleet) and (unlearned := ~scored.any(axis=0)).any():
        compared = ~np.isnan(fleet.lasting_k[t] + fleet.outlier_limit_k[t]) & unlearned
        days = fleet.days.get_indexer(scores.hours.floor("D"))
        scored |= compared[days] & ~np.isnan(scores.measured[t])
    return scored


def masked_by_reason(quality: pd.DataFrame) -> pd.DataFrame:
    """Per reason: all `samples`, the number of `turbines`, and the row with the largest share."""
    return (
        quality.sort_values("share", ascending=False, kind="stable")
        .groupby("reason", as_index=False, observed=True)
        .agg(
            samples=("samples", "sum"),
            turbines=("turbine", "nunique"),
            turbine=("turbine", "first"),
            signal=("signal", "first"),
            share=("share", "first"),
        )
        .sort_values("samples", ascending=False, kind="stable")
    )
