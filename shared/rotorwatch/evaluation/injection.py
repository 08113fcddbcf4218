"""How many injected faults the scan's own scoring, filter and alerts find, and how early.

A fault goes into the measured temperatures, never into the residuals, since a model may hide it.
Only the stretch that it touches is worked out again; the result is that of a whole scan.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import observed_mean
from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts import pipeline
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet import stage as fleet_stage
from rotorwatch.detection.scoring.days import days_of
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.detection.training import train
from rotorwatch.evaluation.faults import InjectedFault, added_k, inject
from rotorwatch.evaluation.intervals import Estimate, bootstrap, wilson

CONFIGURED = 1.0  # the strictness of the limits as they were calibrated


@dataclass(frozen=True)
class ReferenceRun:
    """The farm scored without injected faults: the reference for every injected case."""

    detector: Detector
    data: Hourly
    failures: pd.DataFrame
    scores: Scores
    _alerts: dict[float, tuple[Alert, ...]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, farm: CleanFarm, detector: Detector | None = None) -> Self:
        """Score the farm, after training on it unless a `detector` is given."""
        detector = detector or train(
            farm.data, farm.failures, farm.status, farm.config, farm.train_until
        )
        data = detector.known(farm.data)
        scores = detector.compare(data, detector.score(data, farm.failures), farm.failures)
        return cls(detector, data, farm.failures, scores)

    @property
    def start(self) -> pd.Timestamp:
        """The end of training, where monitoring begins."""
        return self.detector.train_until

    @property
    def end(self) -> pd.Timestamp:
        return self.data.hours[-1] + HOUR

    def with_strictness(self, strictness: float) -> Detector:
        """The detector with every limit multiplied by `strictness`."""
        return replace(self.detector, limits=replace(self.detector.limits, strictness=strictness))

    def alerts(self, strictness: float = CONFIGURED) -> tuple[Alert, ...]:
        if strictness not in self._alerts:
            detector = self.with_strictness(strictness)
            alerts, _ = detector.raise_alerts(self.data, self.scores, self.failures)
            self._alerts[strictness] = alerts
        return self._alerts[strictness]


@dataclass(frozen=True)
class InjectionRun:
    """The result of one case. `data`, `scores` and `health` cover the whole fleet, from some months
    before the fault up to its end; `health` is valid from the fault's start."""

    case: InjectedFault
    alert: Alert | None  # the first of the right kind on the right turbine and component
    elsewhere: tuple[Alert, ...]  # other alerts, where the untouched run had none like them
    data: Hourly
    scores: Scores
    health: pd.DataFrame

    @property
    def lead_days(self) -> float | None:
        return self.case.lead_days(self.alert)


def trials(
    untouched: ReferenceRun, cases: Iterable[InjectedFault], strictness: float = CONFIGURED
) -> Iterator[InjectionRun]:
    """Inject each case in turn, skipping those with an alert open anyway."""
    for case in cases:
        if case.counts(untouched.alerts(strictness)):
            yield rerun_alerts(untouched, case, *rescore(untouched, case), strictness)


def rescore(untouched: ReferenceRun, case: InjectedFault) -> tuple[Hourly, Scores]:
    """The data and compared scores with the fault, as far back as the alerts can look."""
    detector, config = untouched.detector, untouched.detector.config
    t = untouched.data.turbines.index(case.turbine)
    rows = slice(None) if detector.model.uses_fleet else slice(t, t + 1)
    # A baseline that was still being learned when the fault began learns the fault too.
    known = [b for b in untouched.scores.baselines if b.valid_from and b.valid_from <= case.start]
    repairs = [
        time
        for turbine in untouched.data.turbines[rows]
        for time in detector.unlearned_repairs(untouched.failures, turbine, known)
    ]
    score_from = min([case.start, *repairs]) - (detector.memory_hours + 1) * HOUR
    first = min(score_from, case.start - pipeline.memory_hours(config.alerts) * HOUR)
    before = untouched.data.between(first, case.end)
    data, scores = inject(before, case, config), between(untouched.scores, first, case.end)
    if case.scenario.shape == "hot":
        # At worst the NBM has learned it as normal, so only the peers are left to tell.
        heat_k = np.nan_to_num(data.measured - before.measured)
        scores = replace(scores, measured=data.measured, expected=scores.expected + heat_k)
        return data, detector.compare(data, scores, untouched.failures)

    touched = (data if detector.model.uses_fleet else data.turbine(t)).between(score_from, None)
    fresh = detector.score(touched, untouched.failures, known)
    others = (b for b in scores.baselines if b.turbine not in fresh.turbines)
    scores = _spliced(scores, fresh, rows, case.start)
    scores = replace(scores, baselines=(*others, *fresh.baselines))
    return data, _compared_again(untouched, data, scores, case.start)


def _compared_again(
    untouched: ReferenceRun, data: Hourly, scores: Scores, start: pd.Timestamp
) -> Scores:
    """The fleet stage from the day of `start` on, after the reference's earlier days."""
    detector, old = untouched.detector, untouched.scores.fleet
    first = start - fleet_stage.memory_hours(detector.config) * HOUR
    recent = between(scores, first, None)
    fresh = detector.compare(data.between(first, None), recent, untouched.failures, start)
    assert old is not None and fresh.fleet is not None
    days, day = days_of(scores.hours), start.floor("D")
    kept, new = (old.days >= days[0]) & (old.days < day), fresh.fleet.days >= day
    pairs = zip(old.arrays.values(), fresh.fleet.arrays.values(), strict=True)
    fleet = FleetComparison(days, *(np.hstack([a[:, kept], b[:, new]]) for a, b in pairs))
    return replace(_spliced(scores, fresh, slice(None), start), fleet=fleet, changes=fresh.changes)


def rerun_alerts(
    untouched: ReferenceRun,
    case: InjectedFault,
    data: Hourly,
    scores: Scores,
    strictness: float = CONFIGURED,
) -> InjectionRun:
    """Raise alerts on the output of `rescore`, from those that were open at the fault's start."""
    before = untouched.alerts(strictness)
    detector = untouched.with_strictness(strictness)
    alerts, health = detector.raise_alerts(data, scores, untouched.failures, case.start, before)
    anyway = {(a.turbine, a.component, a.kind) for a in before if case.overlaps(a)}
    elsewhere = tuple(
        alert
        for alert in alerts
        if alert.raised_at > case.start
        and not case.is_found_by(alert)
        and (alert.turbine, alert.component, alert.kind) not in anyway
    )
    return InjectionRun(case, case.first_alert(alerts), elsewhere, data, scores, health)


@dataclass(frozen=True)
class _OneComponent(Scores):
    """Scores that show the alarm rule one component, which is several times quicker."""

    component: str = field(kw_only=True)

    @property
    def components(self) -> dict[str, list[int]]:
        return {self.component: super().components[self.component]}


def share_kept(untouched: ReferenceRun, case: InjectedFault, scores: Scores) -> float:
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


@dataclass(frozen=True)
class CaseResult:
    """What is kept of an `InjectionRun` once its scores are dropped."""

    case: InjectedFault
    lead_days: float | None  # None if it was missed
    share_kept: float = np.nan
    elsewhere: tuple[str, ...] = ()  # the kind of each other alert that it caused


@dataclass(frozen=True)
class DetectionRate:
    cases: int  # without those that had an alert open anyway
    found: int
    share_found: Estimate
    lead_days: Estimate  # the median over those found
    share_kept: float  # the mean
    elsewhere: dict[str, int]  # by kind

    @classmethod
    def of(cls, outcomes: Sequence[CaseResult]) -> Self:
        leads = [each.lead_days for each in outcomes if each.lead_days is not None]
        kept = [each.share_kept for each in outcomes if not np.isnan(each.share_kept)]
        return cls(
            len(outcomes),
            len(leads),
            wilson(len(leads), len(outcomes)),
            bootstrap(leads, np.median),
            float(np.mean(kept)) if kept else np.nan,
            dict(Counter(kind for each in outcomes for kind in each.elsewhere)),
        )


def by_component(outcomes: Sequence[CaseResult]) -> dict[str, DetectionRate]:
    return {
        component: DetectionRate.of([each for each in outcomes if each.case.component == component])
        for component in sorted({each.case.component for each in outcomes})
    }


def run_cases(
    untouched: ReferenceRun,
    cases: Iterable[InjectedFault],
    strictnesses: Sequence[float] = (CONFIGURED,),
    *,
    quick: bool = False,
) -> dict[float, list[CaseResult]]:
    """Inject the cases, and return their results by strictness, the factor on every limit.

    Alerts elsewhere are worked out at the configured strictness only, and not if `quick`.
    """
    outcomes: dict[float, list[CaseResult]] = {strictness: [] for strictness in strictnesses}
    for case in cases:
        counting = [each for each in outcomes if case.counts(untouched.alerts(each))]
        if not counting:
            continue
        data, scores = rescore(untouched, case)
        heats = case.scenario.kind == "overheating"
        kept = share_kept(untouched, case, scores) if heats else np.nan
        alone = _OneComponent(**_fields(scores), component=case.component)
        for strictness in counting:
            whole = strictness == CONFIGURED and not quick
            run = rerun_alerts(untouched, case, data, scores if whole else alone, strictness)
            kinds = tuple(alert.kind for alert in run.elsewhere if whole)
            outcomes[strictness].append(CaseResult(case, run.lead_days, kept, kinds))
    return outcomes
