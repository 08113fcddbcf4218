"""A remaining-life estimate."""

from dataclasses import dataclass

import pandas as pd

# The probabilities at which a distribution is given.
QUANTILES = tuple(round(0.05 * n, 2) for n in range(1, 20))


@dataclass(frozen=True)
class Life:
    """Days from `as_of`. Without `quantile_days` there is no estimate, and `summary` says why."""

    as_of: pd.Timestamp
    method: str  # "trend", a learned model's name, or "no trend"
    summary: str  # one plain sentence
    quantile_days: tuple[float, ...] | None = None  # at QUANTILES, rising
