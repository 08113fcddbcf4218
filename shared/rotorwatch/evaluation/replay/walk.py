"""Walk through a farm's history as the services would have lived it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import observed_mean
from rotorwatch.availability.period import day_of
from rotorwatch.availability.stops import list_stops
from rotorwatch.availability.timeline import build_timeline
from rotorwatch.cleaning.farm import CleanFarm, clean_farm
from rotorwatch.cleaning.healthy import alert_windows
from rotorwatch.cleaning.hourly import DAY, HOUR, TEN_MINUTE, Hourly
from rotorwatch.cleaning.prerequisites import require_signals, resolve_training
from rotorwatch.cleaning.stops import with_stops_from_scada
from rotorwatch.cleaning.wind import WIND_COLUMNS
from rotorwatch.detection.alerts import pipeline
from rotorwatch.detection.alerts.alert import Alert, alerts_table, in_order
from rotorwatch.detection.alerts.health import HEALTH_COLUMNS
from rotorwatch.detection.changes.in_training import KnownChanges
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet import stage as fleet_stage
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.detection.training import train
from rotorwatch.detection.training_policy import RETRAINING_HISTORY, InService, curves_to_keep
from rotorwatch.errors import InputError
from rotorwatch.evaluation.replay.splicing import (
    restore_scores,
    restored_performance,
    scores_between,
)
from rotorwatch.farm.logs import empty_table
from rotorwatch.progress import OnProgress
from rotorwatch.reading.farm import RawFarm

_FIRST_TRY, _BETWEEN_TRIES = 14 * DAY, 7 * DAY
_TOO_LITTLE = "Too little data"  # how each refusal begins that a later date may overcome
LONGEST_SERVICE_DAYS = 90  # of one model, unless the farm sets its own: a season


@dataclass(frozen=True)
class Known:
    """What the operator would have seen at one time, from the data and logs before it."""

    time: pd.Timestamp
    detector: Detector
    alerts: tuple[Alert, ...]
    health: pd.DataFrame  # each day since the first training
    scores: Scores | None = None  # of as many of the last hours as the next model looks back on
    performance: Performance | None = None
    notes: tuple[str, ...] = ()

    @property
    def rescored_from(self) -> pd.Timestamp:
        """Where a model that takes over now begins to score: the services store whole weeks."""
        return self.time.floor("7D")


def first_training(
    raw: RawFarm, train_until: pd.Timestamp | None, on_progress: OnProgress
) -> tuple[CleanFarm, Detector]:
    """Clean the farm, and train until `train_until`, or else on the fewest weeks that will do."""
    require_signals(raw.scada.config)
    assert raw.scada.span is not None
    first, last = raw.scada.span
    weekly = pd.date_range(first.floor("D") + _FIRST_TRY, last, freq=_BETWEEN_TRIES, unit="us")
    farm, refusal = None, InputError("Too little data: a replay needs two months or more.")
    for until in weekly if train_until is None else [train_until]:
        try:
            config, _ = resolve_training(raw.scada.turbines, raw.scada.config, until)
            if farm is None or config.rated_power_kw != farm.config.rated_power_kw:
                farm = replace(clean_farm(raw, until, on_progress), status=raw.status)
            return replace(farm, train_until=until), _trained(farm, until, None)
        except InputError as error:
            if not str(error).startswith(_TOO_LITTLE):
                raise
            refusal = error
    raise refusal


def walk(
    farm: CleanFarm, detector: Detector, stops: Iterable[pd.Timestamp], on_progress: OnProgress
) -> Iterator[Known]:
    """Monitor from the end of the first training to the end of the record, retraining on the way.

    Args:
        farm: The whole record. No step is given data or log entries from its own future.
        detector: From `first_training`.
        stops: Midnights at which to tell what was known. They do not affect the walk.
        on_progress: Is called with the days done.

    Yields:
        What was known at each of the `stops`, at each retraining and at the end, in order of time.
    """
    start, end = detector.train_until, farm.data.hours[-1] + HOUR
    known, stops = Known(start, detector, (), empty_table(HEALTH_COLUMNS)), sorted(set(stops))
    while True:
        on_progress("Replaying", (known.time - start).days, (end - start).days)
        until = min(_next_retraining(farm, known.time), end)
        monitoring = _Monitoring.of(farm, known, until)
        yield from (monitoring.at(stop) for stop in stops if known.time < stop < until)
        yield (known := monitoring.at(until))
        if until == end:
            return
        try:
            known = _taken_over(known, _trained(farm, until, known))
        except InputError as error:  # the services keep their model too
            note = f"Retraining on {until:%Y-%m-%d} failed, so the earlier model stayed. {error}"
            known = replace(known, notes=(*known.notes, note))


def _taken_over(known: Known, detector: Detector) -> Known:
    """With a new model, and the last one's scores moved to the levels that the new one learned."""
    if scores := known.scores:
        new_k, old_k = (
            d.learned_k(scores.turbines, scores.signals) for d in (detector, known.detector)
        )
        scores = replace(scores, expected=scores.expected + new_k - old_k)
    return replace(known, detector=detector, scores=scores)


def _next_retraining(farm: CleanFarm, last: pd.Timestamp) -> pd.Timestamp:
    """When a scan each midnight would retrain. By default a young model is replaced sooner."""
    recorded_days = max((last - farm.data.hours[0]).days, 1)
    max_age_days = farm.config.schedule.retrain_days or min(recorded_days, LONGEST_SERVICE_DAYS)
    midnight = last.floor("D")
    while not InService(last, False, midnight, None, False).next_training(
        None, False, max_age_days
    ):
        midnight += DAY
    return midnight


def _trained(farm: CleanFarm, until: pd.Timestamp, known: Known | None) -> Detector:
    """A first model, or one that learns nothing that the alerts so far were about."""
    data = farm.data.between(None if known is None else until - RETRAINING_HISTORY, until)
    failures, status = _logs_before(farm, until)
    status, _ = with_stops_from_scada(status, _winds(data), farm.config, until)
    if known is None:
        return train(data, failures, status, farm.config, until)
    alerts = alerts_table(known.alerts)
    exclusions = alert_windows(alerts, data, until, farm.config.training)
    changes = KnownChanges(known.scores.changes if known.scores else (), known.detector.train_until)
    detector = train(data, failures, status, farm.config, until, exclusions, changes)
    return replace(detector, performance=curves_to_keep(known.detector, detector, data, ()))


def _logs_before(farm: CleanFarm, time: pd.Timestamp) -> tuple[pd.DataFrame, pd.DataFrame]:
    return farm.failures[farm.failures["time"] < time], farm.status[farm.status["start"] < time]


def _winds(data: Hourly) -> Iterator[tuple[str, pd.DataFrame]]:
    assert data.ten_minute is not None
    columns = [TEN_MINUTE.index("wind_speed"), TEN_MINUTE.index("power")]
    for turbine, samples in zip(data.turbines, data.ten_minute, strict=True):
        means = observed_mean(samples[:, columns].astype(np.float32), 2)
        yield turbine, pd.DataFrame(means, data.hours, list(WIND_COLUMNS))


@dataclass(frozen=True)
class _Monitoring:
    """One model's time in service. It is scored once, since no score depends on a later hour."""

    farm: CleanFarm
    start: Known
    data: Hourly
    scores: Scores
    performance: Performance | None
    timeline: pd.DataFrame

    @classmethod
    def of(cls, farm: CleanFarm, start: Known, until: pd.Timestamp) -> "_Monitoring":
        detector, data = start.detector, farm.data.between(None, until)
        failures, status = _logs_before(farm, until)
        performance = detector.measure(data, status)
        if performance and start.performance:
            earlier = start.performance.between(None, start.rescored_from)
            performance = restored_performance(performance, earlier)
        timeline = build_timeline(data, status, detector, performance, detector.config)
        data = detector.known(replace(data, ten_minute=None))
        return cls(farm, start, data, detector.score(data, failures), performance, timeline)

    def at(self, time: pd.Timestamp) -> Known:
        """Compare and alert from the start of service, with the record cut at `time`."""
        start, detector, config = self.start, self.start.detector, self.start.detector.config
        memory_hours = fleet_stage.memory_hours(config) + pipeline.memory_hours(config.alerts)
        first = (start.time - memory_hours * HOUR).floor("D")
        data, (failures, _) = self.data.between(first, time), _logs_before(self.farm, time)
        # The windows that reach back hold the earlier model's scores, which were out of sample.
        scores = scores_between(self.scores, first, time)
        if start.scores:
            restore_scores(scores, start.scores, start.rescored_from)
            scores = replace(scores, changes=start.scores.changes)
        scores = detector.compare(data, scores, failures, start.rescored_from)
        if start.scores:
            restore_scores(scores, start.scores, start.rescored_from)
        performance = self.performance and self.performance.between(None, time + DAY - HOUR)
        stops = list_stops(self.timeline[self.timeline["day"] <= day_of(time - HOUR, config.zone)])
        alerts, health = detector.raise_alerts(
            data,
            scores,
            failures,
            start.time,
            start.alerts,
            earlier_health=start.health,
            performance=performance,
            stops=stops[stops["start"] < time],
            price_eur_mwh=config.maintenance.price_eur_mwh,
        )
        # A part that this model does not cover keeps its alerts as they were, as in the services.
        judged = {(alert.turbine, alert.component, alert.kind, alert.raised_at) for alert in alerts}
        kept = (
            a for a in start.alerts if (a.turbine, a.component, a.kind, a.raised_at) not in judged
        )
        alerts = in_order([*alerts, *kept])
        health = health[health["day"] >= start.time.floor("D")]
        if not start.health.empty:
            health = pd.concat([start.health, health], ignore_index=True)
        return replace(
            start, time=time, alerts=alerts, health=health, scores=scores, performance=performance
        )
