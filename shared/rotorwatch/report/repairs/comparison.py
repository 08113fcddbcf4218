"""A part and its peers in two periods, at equal power."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import MAD_TO_SIGMA, Floats, Ints, anywhere, observed_mean, observed_median
from rotorwatch.farm.signals import Signal
from rotorwatch.report.power_bins import BINS, bin_means

MIN_CHANGE_K = 3.0  # a healthy part moves by less against its peers, and so does a new one
_MIN_ABOVE_PEERS_K = 6.0  # healthy parts of one type differ by less
_MIN_SPREAD_ABOVE_PEERS_K = 4.0
_SIGMAS = 3.0
_MIN_BINS = 2
ENOUGH_PEERS = 3  # from here one odd peer cannot move the median
_PHASE = re.compile(r"_(l?\d+|[uvwabc])(?=_|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Measure:
    """One thing to compare: a sensor, the hottest of some phases, or their spread."""

    signals: tuple[str, ...]
    values: Floats  # (turbine, hour), the repaired turbine first; degC, or K for a spread
    is_spread: bool = False


@dataclass(frozen=True)
class Conditions:
    """How the repaired turbine, which comes first, and its peers ran."""

    power_kw: Floats  # (turbine, hour)
    ambient_c: Floats | None  # (hour,)
    rated_power_kw: float


@dataclass(frozen=True)
class Comparison:
    """Means over the power bins that both periods share. A pair is (first, second) period."""

    turbine_k: tuple[float, float]  # over ambient where that is measured, unless it is a spread
    peers_k: tuple[float, float]  # their median; NaN without peers
    peers: int
    is_at_high_power: bool  # no bin lies below half of rated power
    change_k: float  # from the first period to the second, less what the season explains
    min_change_k: float  # a smaller change is noise
    min_above_peers_k: float  # less is within the peers' range; infinite with too few of them

    def above_peers_k(self, period: int) -> float:
        return self.turbine_k[period] - self.peers_k[period]


def measures_of(signals: Sequence[Signal], measured_c: Floats) -> list[Measure]:
    """What to compare on one part, from its (turbine, hour, signal) temperatures.

    Phases count by their hottest, since which one that is differs between healthy turbines.
    """
    groups: dict[str, list[int]] = {}
    for s, signal in enumerate(signals):
        is_phase = signal.part in ("winding", "inverter")
        groups.setdefault(_PHASE.sub("", signal.signal) if is_phase else signal.signal, []).append(
            s
        )
    measures = []
    for group in groups.values():
        names, values = tuple(signals[s].signal for s in group), measured_c[..., group]
        measures.append(Measure(names, values.max(axis=2)))
        if len(group) > 1:
            measures.append(Measure(names, np.ptp(values, axis=2), is_spread=True))
    return measures


def over_ambient(measure: Measure, conditions: Conditions, hours: Ints) -> Floats:
    """(turbine, hour): the measure in these hours, less the ambient temperature if that applies."""
    if measure.is_spread or conditions.ambient_c is None:
        return measure.values[:, hours]
    return measure.values[:, hours] - conditions.ambient_c[hours]


def compare(measure: Measure, conditions: Conditions, *periods: Ints) -> Comparison | None:
    """Compare two periods. It gives None if they share too few bins of power."""

    def binned(values: Floats, hours: Ints) -> Floats:
        power_kw = conditions.power_kw[: len(values), hours]
        return bin_means(values, power_kw, conditions.rated_power_kw)[0]

    means = np.stack([binned(over_ambient(measure, conditions, h), h) for h in periods])
    complete = ~anywhere(np.isnan(means), 0)  # (turbine, bin)
    shared = complete[0]
    with_peers = 2 * complete[1:].sum(axis=0) >= len(complete) - 1
    # Phases heat with the current, and their fans start late, so low power would blur the sign.
    loaded = np.arange(BINS) >= (BINS // 2 if len(measure.signals) > 1 else 0)
    for preferred in with_peers, loaded:
        if (shared & preferred).sum() >= _MIN_BINS:
            shared = shared & preferred
    if shared.sum() < _MIN_BINS:
        return None

    turbine_k = means[:, 0, shared].mean(axis=1)
    has_peers = len(complete) > 1 and with_peers[shared].all()
    peers = 1 + np.flatnonzero(complete[1:, shared].any(axis=1) & has_peers)
    median_k = np.full(2, np.nan)
    scatter_k: Floats = np.zeros((2, 0))  # of each peer about the median
    if has_peers:  # in each bin, the same peers stand for both periods
        of_peers = np.where(complete, means, np.nan)[:, peers][..., shared]
        medians = observed_median(of_peers, 1)  # (period, bin)
        median_k, scatter_k = medians.mean(axis=1), observed_mean(of_peers - medians[:, None], 2)

    raw_change_k = turbine_k[1] - turbine_k[0]
    change_k = raw_change_k - (median_k[1] - median_k[0]) if len(peers) else 0.0
    min_change_k = max(MIN_CHANGE_K, _SIGMAS * _sigma(scatter_k[1] - scatter_k[0]))
    if len(peers) < ENOUGH_PEERS and (measure.is_spread or conditions.ambient_c is not None):
        # A part follows the air by between none and all of its change, whatever few peers say.
        absolute = [binned(measure.values[:1, h], h)[0, shared].mean() for h in periods]
        change_k = np.clip(change_k, *sorted([raw_change_k, absolute[1] - absolute[0]]))
    elif not len(peers):
        change_k, min_change_k = raw_change_k, np.inf  # nothing tells the season from a fault
    floor_k = _MIN_SPREAD_ABOVE_PEERS_K if measure.is_spread else _MIN_ABOVE_PEERS_K
    return Comparison(
        (float(turbine_k[0]), float(turbine_k[1])),
        (float(median_k[0]), float(median_k[1])),
        len(peers),
        not shared[: BINS // 2].any(),
        float(change_k),
        min_change_k,
        max(floor_k, _SIGMAS * _sigma(scatter_k[0])) if len(peers) > 1 else np.inf,
    )


def _sigma(values: Floats) -> float:
    """A robust standard deviation; zero for too few values to have one."""
    if len(values) < 5:
        return 0.0
    return float(MAD_TO_SIGMA * np.median(np.abs(values - np.median(values))))
