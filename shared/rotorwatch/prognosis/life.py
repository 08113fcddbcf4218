"""An estimate of remaining useful life (RUL), as a distribution."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.diagnosis.votes import UtcTime

# The probabilities at which a distribution is given.
QUANTILES = tuple(round(0.05 * n, 2) for n in range(1, 20))
# Months of temperatures say nothing beyond this. A quantile that stands here means "or later".
HORIZON_DAYS = 730.0


@dataclass(frozen=True)
class Life:
    """RUL in days from `as_of`. Without `quantile_days` there is none, and `summary` says why."""

    as_of: UtcTime
    method: str  # "trend", a learned model's name, or "no trend"
    summary: str  # in plain words
    quantile_days: tuple[float, ...] | None = None  # at QUANTILES, rising

    @property
    def p10_days(self) -> float | None:
        return self._days_at(0.1)

    @property
    def p50_days(self) -> float | None:
        return self._days_at(0.5)

    @property
    def p90_days(self) -> float | None:
        return self._days_at(0.9)

    def probability_within(self, days: float) -> float | None:
        """The probability of failure within `days` of `as_of`; None without an estimate."""
        if self.quantile_days is None:
            return None
        known = [0.0, *(each for each in self.quantile_days if each < HORIZON_DAYS)]
        shares = [0.0, *QUANTILES[: len(known) - 1]]
        if days <= known[-1]:
            return float(np.interp(days, known, shares)) if days > 0 else 0.0
        if len(known) <= len(QUANTILES):  # the next quantile is at the horizon or later
            ends = [known[-1], HORIZON_DAYS], [shares[-1], QUANTILES[len(known) - 1]]
            return float(np.interp(days, *ends))
        # What is left halves as fast as it did between the last two quantiles.
        halving_days = max(known[-1] - known[-2], 1.0)
        return float(1 - (1 - shares[-1]) * 0.5 ** ((days - known[-1]) / halving_days))

    def _days_at(self, share: float) -> float | None:
        return self.quantile_days[QUANTILES.index(share)] if self.quantile_days else None


def in_words(quantile_days: tuple[float, ...]) -> str:
    """`about 40 days (80 % between 18 and 95)`."""
    low, middle, high = (quantile_days[QUANTILES.index(share)] for share in (0.1, 0.5, 0.9))
    if high >= HORIZON_DAYS:
        return f"at least {low:.0f} days (90 % sure), and perhaps years"
    days = "a day" if middle < 1.5 else f"{middle:.0f} days"
    return f"about {days} (80 % between {low:.0f} and {high:.0f} days)"
