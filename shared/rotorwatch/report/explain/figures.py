"""One part's figures at the end of one day, from the `ComponentScores` that raise its alerts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from rotorwatch.arrays import Floats, Mask
from rotorwatch.detection.alerts.component import ComponentScores, cooler_than_before
from rotorwatch.detection.alerts.excess import Excess, reference_agreement
from rotorwatch.detection.alerts.spread import spread_limit_k
from rotorwatch.detection.fleet.outliers import group_mean, outlier_ratio
from rotorwatch.detection.fleet.standing import ABOVE_COOL_K
from rotorwatch.detection.scoring.days import daily_means, window_mean
from rotorwatch.farm.signals import Signal
from rotorwatch.wording import words


@dataclass(frozen=True)
class AgainstPast:
    """One channel's means over the alert window. NaN is unknown.

    The excess is the measured less the expected, and less the four terms that follow those.
    """

    name: str
    measured_c: float
    expected_c: float
    level_changes_k: float
    reference_k: float  # for a bearing against its oil, or a phase against the others
    fleet_share_k: float
    greasing_k: float
    excess_k: float
    limit_k: float  # includes the next two
    turbine_share_k: float
    drift_k: float
    slow_k: float  # over three windows, less the whole turbine's share
    slow_limit_k: float  # includes the drift
    limit_ratio: float
    is_cooler_than_before: bool  # than before its repair
    is_reference_cool: bool  # and the sensor itself is not that warm


@dataclass(frozen=True)
class AgainstPeers:
    """One group of sensors' standing. Each limit is for the figure before it."""

    name: str
    above_k: float
    lasting_k: float
    limit_k: float
    above_cool_k: float
    cool_limit_k: float
    limit_ratio: float


@dataclass(frozen=True)
class BetweenPhases:
    name: str
    spread_k: float
    peers_k: float
    expected_k: float
    limit_k: float
    limit_ratio: float


def against_past(part: ComponentScores, d: int) -> list[AgainstPast]:
    """Each channel that has a mean on day `d`, the nearest to a limit first.

    `part` holds one turbine, here and below.
    """
    if (excess := part.excess) is None:
        return []
    learned, channels = part.learned, part.channels
    judged_c = np.where(np.isnan(learned.residual_k), np.nan, learned.measured)
    measured_c, residual_k = (
        _over_window(part, excess, daily_means(hourly, part.hours)[0])
        for hourly in (judged_c, learned.residual_k)
    )
    corrected_k = _over_window(part, excess, part.daily.residual_k)
    has_reference = channels.reference.any(axis=0)
    figures = {
        "measured_c": measured_c,
        "expected_c": measured_c - residual_k,
        "level_changes_k": residual_k - corrected_k,
        "reference_k": np.where(has_reference, corrected_k - excess.residual_k, 0),
        "fleet_share_k": excess.shared_k,
        "greasing_k": excess.greasing_k,
        "excess_k": excess.excess_k,
        "limit_k": excess.limit_k,
        "turbine_share_k": excess.rest_k,
        "drift_k": excess.drift_k,
        "slow_k": excess.slow_k,
        "slow_limit_k": excess.slow_limit_k,
        "limit_ratio": excess.limit_ratio,
        "is_cooler_than_before": cooler_than_before(part, excess),
        "is_reference_cool": reference_agreement(excess.excess_k, channels) < 1,
    }
    names = [_name(learned.signals, members) for members in channels.members.T]
    for c in np.flatnonzero(has_reference):
        names[c] += " against the " + ("oil" if channels.against_oil[c] else "other phases")
    return [
        AgainstPast(names[c], **{name: array[0, d, c].item() for name, array in figures.items()})
        for c in _nearest_first(excess.limit_ratio[0, d])
        if not np.isnan(excess.excess_k[0, d, c])
    ]


def against_peers(part: ComponentScores, d: int) -> list[AgainstPeers]:
    """Each group of sensors that has a standing on day `d`, the nearest to a limit first."""
    fleet, standing = part.fleet, part.standing
    above_k, lasting_k, cool_k = (
        np.where(part.suspect, np.nan, k)
        for k in (fleet.above_fleet_k, fleet.lasting_k, fleet.above_cool_k)
    )

    def limit_k(standing_k: Floats, by_signal_k: Floats) -> Floats:
        """A standing of 1 K is at this share of the limit."""
        return 1 / outlier_ratio(standing_k * 0 + 1, by_signal_k, part.signals)

    figures = (
        group_mean(above_k, standing.members),
        group_mean(lasting_k, standing.members),
        limit_k(lasting_k, fleet.outlier_limit_k),
        group_mean(cool_k, standing.members),
        limit_k(cool_k, np.full_like(cool_k, ABOVE_COOL_K)),
        standing.limit_ratio,
    )
    return [
        AgainstPeers(
            _name(part.signals, standing.members[:, g]), *(each[0, d, g].item() for each in figures)
        )
        for g in _nearest_first(standing.limit_ratio[0, d])
        if not np.isnan(standing.above_k[0, d, g])
    ]


def between_phases(part: ComponentScores, d: int) -> list[BetweenPhases]:
    """The spread of its phases on day `d`; empty if it has none."""
    if (spread := part.spread) is None or np.isnan(spread.spread_k[0, d]):
        return []
    usual = spread.peers_k, spread.expected_k
    figures = spread.spread_k, *usual, spread_limit_k(spread.usual_k), spread.limit_ratio
    return [BetweenPhases("phases", *(each[0, d].item() for each in figures))]


def _over_window(part: ComponentScores, excess: Excess, daily: Floats) -> Floats:
    """Signals to channels, with the days and the weights that the excess has."""
    by_channel = part.channels.mean(daily, part.limits.trust)
    return window_mean(by_channel, excess.hours, part.settings.window_days, 1, part.first)


def _nearest_first(limit_ratio: Floats) -> list[int]:
    return np.argsort(-limit_ratio, kind="stable").tolist()


def _name(signals: Sequence[Signal], members: Mask) -> str:
    chosen = list(compress(signals, members))
    if len(chosen) == 1:
        return words(chosen[0].signal)
    parts = dict.fromkeys(words(str(signal.part)) for signal in chosen)
    return f"mean of the {len(chosen)} {' and '.join(parts)} sensors"
