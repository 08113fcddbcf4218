"""Calibration with censored outcomes: of the network's curves, and of the trend's forecasts.

The trend's is conformal. Its forecast is a centre and a spread of log(1 + days left), and its score
is how many spreads later than the centre the part failed. A part that had not failed when last seen
gives a lower bound on its score, which the Kaplan-Meier estimate takes into account.
"""

import numpy as np
from numpy.typing import ArrayLike

from rotorwatch.arrays import Floats, Mask
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES

# Fewer failures cannot place a 10 % and a 90 % quantile.
MIN_FAILURES = 10
# At QUANTILES, from 600 synthetic faults that all end in failure.
# fmt: off
DEFAULT_SCORES = np.array([
    -1.65, -1.26, -0.97, -0.79, -0.63, -0.46, -0.35, -0.24, -0.13, -0.01,
    0.10, 0.21, 0.33, 0.44, 0.57, 0.72, 0.90, 1.14, 1.49,
])
# fmt: on

UNCALIBRATED = np.ones(2)
_POWERS = np.geomspace(0.25, 4, 161)
_PRIOR_FAILURES = 3  # the weight of "the curves are right as they are"


def hazard_calibration(reached: Floats, failed: Mask, units: int) -> Floats:
    """The factor and the power that correct cumulative hazards, from those that parts `reached`.

    If curves are right, the hazard reached at failure is exponential with a mean of 1 (Cox and
    Snell 1968). A Weibull distribution is fitted to it instead. The rows of one unit err together,
    so all of them weigh as much as their number of `units`.
    """
    weight = units / len(reached)
    failures = weight * failed.sum() + _PRIOR_FAILURES
    totals = np.array([weight * (reached**power).sum() for power in _POWERS]) + _PRIOR_FAILURES
    likelihood = failures * np.log(_POWERS / totals) + _POWERS * (
        weight * np.log(reached[failed]).sum() - _PRIOR_FAILURES
    )
    best = likelihood.argmax()
    return np.array([failures / totals[best], _POWERS[best]])


def score(days: Floats, centre: Floats, spread: Floats | float) -> Floats:
    return (np.log1p(days) - centre) / spread


def kaplan_meier(values: Floats, failed: Mask) -> tuple[Floats, Floats]:
    """The values, sorted, and the share failed by each. Where not `failed`, a value is censored."""
    # Not scipy.stats.ecdf: importing it takes 1.4 s, and a default scan needs it for nothing else.
    order = np.lexsort((~failed, values))
    return values[order], 1 - np.cumprod(1 - failed[order] / np.arange(len(values), 0, -1))


def conformal_quantiles(
    values: Floats, failed: Mask, units: int, at: ArrayLike = QUANTILES, tolerance: float = 1e-9
) -> Floats:
    """Kaplan-Meier quantiles at the probabilities `at`; infinite where censoring hides them.

    The values of one part or turbine err together, so the finite-sample widening goes by the number
    of such `units`. A share within `tolerance` below a probability counts as reaching it.
    """
    ordered, shares = kaplan_meier(values, failed)
    widened = 0.5 + (np.asarray(at) - 0.5) * (units + 1) / units
    first = np.searchsorted(shares, (widened - tolerance).clip(1e-9, 1 - 1e-9))
    return np.append(ordered, np.inf)[first]


def quantile_days(centre: Floats | float, spread: Floats | float, scores: Floats) -> Floats:
    """(*centre.shape, quantile): the RUL in days at each of `scores`, up to the horizon."""
    logs = np.asarray(centre)[..., None] + np.asarray(spread)[..., None] * scores
    return np.expm1(logs.clip(0, np.log1p(HORIZON_DAYS))).round(1)
