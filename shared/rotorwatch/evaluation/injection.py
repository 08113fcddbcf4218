"""Injected faults, passed through the product's own scoring, filter and alerts.

A fault goes into the measured temperatures, never into the residuals, since a model may hide it.
Only the stretch that it touches is worked out again; the result is that of a whole scan.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import observed_mean
from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts import stage
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet import filter as fleet_filter
from rotorwatch.detection.scoring.baselines import Baseline
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.detection.training import train
from rotorwatch.evaluation.faults import Case, added_k, inject


@dataclass(frozen=True)
class Untouched:
    """A farm scored as it is: what every injected case is compared with."""

    detector: Detector
    data: Hourly
    failures: pd.DataFrame
    scores: Scores
    baselines: Sequence[Baseline]
    _alerts: dict[float, tuple[Alert, ...]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, farm: CleanFarm, detector: Detector | None = None) -> Self:
        """Score the farm, after training on it unless a `detector` is given."""
        detector = detector or train(
            farm.data, farm.failures, farm.status, farm.config, farm.train_until
        )
        data = detector.known(farm.data)
        scores, baselines = detector.score(data, farm.failures)
        return cls(detector, data, farm.failures, detector.filter(scores), baselines)

    @property
    def start(self) -> pd.Timestamp:
        """Of the monitored period."""
        return self.detector.train_until

    @property
    def end(self) -> pd.Timestamp:
        return self.data.hours[-1] + HOUR

    def stricter(self, strictness: float) -> Detector:
        """The monitor with every limit multiplied by `strictness`."""
        return replace(self.detector, limits=replace(self.detector.limits, strictness=strictness))

    def alerts(self, strictness: float = 1.0) -> tuple[Alert, ...]:
        if strictness not in self._alerts:
            detector = self.stricter(strictness)
            self._alerts[strictness] = detector.raise_alerts(self.data, self.scores, self.failures)[
                0
            ]
        return self._alerts[strictness]

    def counts(self, case: Case, strictness: float = 1.0) -> bool:
        return case.counts(self.alerts(strictness))


@dataclass(frozen=True)
class Trial:
    """One case, judged. `data`, `scores` and `health` cover the whole fleet, from some months
    before the fault up to its end; `health` is to be believed from the fault's start."""

    case: Case
    alert: Alert | None  # the first of the right kind on the right turbine and component
    elsewhere: tuple[Alert, ...]  # other alerts, where the untouched run had none like them
    data: Hourly
    scores: Scores
    health: pd.DataFrame

    @property
    def lead_days(self) -> float | None:
        return self.case.lead_days(self.alert)


def trials(untouched: Untouched, cases: Iterable[Case], strictness: float = 1.0) -> Iterator[Trial]:
    """Each of the cases that count, with its alert and its scores."""
    for case in cases:
        if untouched.counts(case, strictness):
            yield judged(untouched, case, *rescored(untouched, case), strictness)


def rescored(untouched: Untouched, case: Case) -> tuple[Hourly, Scores]:
    """The data and filtered scores with the fault, as far back as the alerts can look."""
    detector, config = untouched.detector, untouched.detector.config
    # A baseline that was still being learned when the fault began learns the fault too.
    known = [b for b in untouched.baselines if b.valid_from and b.valid_from <= case.start]
    t = untouched.data.turbines.index(case.turbine)
    rows = slice(None) if detector.model.uses_fleet else slice(t, t + 1)
    repairs = [
        time
        for turbine in untouched.data.turbines[rows]
        for time in detector.unlearned_repairs(untouched.failures, turbine, known)
    ]
    score_from = min([case.start, *repairs]) - (detector.model.memory_hours + 1) * HOUR
    filter_from = case.start - fleet_filter.memory_hours(config.filter) * HOUR
    first = min(score_from, filter_from, case.start - stage.memory_hours(config.alerts) * HOUR)

    data = inject(untouched.data.between(first, case.end), case, config)
    touched = (data if detector.model.uses_fleet else data.turbine(t)).between(score_from, None)
    scores = between(untouched.scores, first, case.end)
    fresh, _ = detector.score(touched, untouched.failures, known)
    scores = _spliced(scores, fresh, rows, case.start)
    return data, _refiltered(untouched, scores, filter_from, case.start)


def _refiltered(
    untouched: Untouched, scores: Scores, first: pd.Timestamp, start: pd.Timestamp
) -> Scores:
    """The filter takes one signal at a time, so those that did not change keep their result."""
    now, was = (
        between(each, first, scores.hours[-1] + HOUR) for each in (scores, untouched.scores)
    )
    changed = ((now.level != was.level) | (now.verdict != was.verdict)).any(axis=(0, 1))
    filtered = untouched.detector.filter(replace(now, level=now.level * changed)).filtered_level
    now = replace(now, filtered_level=np.where(changed, filtered, was.filtered_level))
    return _spliced(scores, now, slice(None), start)


def judged(
    untouched: Untouched, case: Case, data: Hourly, scores: Scores, strictness: float = 1.0
) -> Trial:
    """Resume the untouched run at the fault's start."""
    before = untouched.alerts(strictness)
    detector = untouched.stricter(strictness)
    alerts, health = detector.raise_alerts(data, scores, untouched.failures, case.start, before)
    anyway = {(a.turbine, a.component, a.kind) for a in before if case.overlaps(a)}
    elsewhere = tuple(
        alert
        for alert in alerts
        if alert.raised_at > case.start
        and not case.is_found_by(alert)
        and (alert.turbine, alert.component, alert.kind) not in anyway
    )
    return Trial(case, case.first_alert(alerts), elsewhere, data, scores, health)


def alert_at(
    untouched: Untouched, case: Case, data: Hourly, scores: Scores, strictness: float
) -> Alert | None:
    """The alert of `judged`, several times sooner: only the faulty component is judged."""
    own = _OneComponent(**_fields(scores), component=case.component)
    return judged(untouched, case, data, own, strictness).alert


@dataclass(frozen=True)
class _OneComponent(Scores):
    component: str = field(kw_only=True)

    @property
    def components(self) -> dict[str, list[int]]:
        return {self.component: super().components[self.component]}


def share_kept(untouched: Untouched, case: Case, scores: Scores) -> float:
    """The share of the added heat that shows in the residual; NaN without any verdict."""
    t = scores.turbines.index(case.turbine)
    own = [s for s, signal in enumerate(scores.signals) if signal.signal in case.signals]
    after, before = (between(each, case.start, case.end) for each in (scores, untouched.scores))
    seen_k = observed_mean((after.residual_k[t] - before.residual_k[t])[:, own], axis=1)
    turbine = untouched.data.turbine(t).between(case.start, case.end)
    heat_k = added_k(turbine, case, untouched.detector.config)[~np.isnan(seen_k)].sum()
    return float(np.nansum(seen_k) / heat_k) if heat_k else np.nan


def _fields(scores: Scores) -> dict[str, Any]:
    return {each.name: getattr(scores, each.name) for each in fields(scores)}


def _arrays(scores: Scores) -> dict[str, Any]:
    return {name: each for name, each in _fields(scores).items() if isinstance(each, np.ndarray)}


def between(scores: Scores, start: pd.Timestamp, end: pd.Timestamp | None) -> Scores:
    """A view of the hours from `start` up to, not including, `end`."""
    span = hour_slice(scores.hours, start, end)
    arrays = {name: array[:, span] for name, array in _arrays(scores).items()}
    return replace(scores, hours=scores.hours[span], **arrays)


def _spliced(scores: Scores, fresh: Scores, rows: slice, start: pd.Timestamp) -> Scores:
    """A copy with the `fresh` scores of these turbines from `start` on."""
    arrays = {name: array.copy() for name, array in _arrays(scores).items()}
    for name, array in _arrays(between(fresh, start, None)).items():
        arrays[name][rows, hour_slice(scores.hours, start, None)] = array
    return replace(scores, **arrays)
