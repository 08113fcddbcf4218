"""Alerts that await an assessment, the data for it, and the farm's learned diagnosis models."""

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
import safetensors.numpy
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.assessment.assess import assessed_at
from rotorwatch.assessment.assessment import Assessment, InferenceResult
from rotorwatch.assessment.records import as_record, inference_from
from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis import fingerprints
from rotorwatch.diagnosis.history import RECENT, History, OtherFarms
from rotorwatch.diagnosis.sharing import failures_to_share
from rotorwatch.farm.logs import STATUS_COLUMNS, empty_table
from rotorwatch.models.base import Weights, section
from rotorwatch_services.alerts.records import announce, load_alerts
from rotorwatch_services.db.tables import alerts, diagnosis_models
from rotorwatch_services.farms.logs import load_failures, load_status
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Farm, all_farms, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.results.health import load_health
from rotorwatch_services.sql.upsert import get_row, update_row

_RELEARN_AFTER = pd.Timedelta(days=30)


def request_assessments(db: Connection, farm_id: int, since: pd.Timestamp) -> None:
    """For the alerts that are open, or were at any time from `since`."""
    touched = alerts.c.closed_at.is_(None) | (alerts.c.closed_at >= since)
    db.execute(alerts.update().filter_by(farm_id=farm_id).where(touched).values(assessed=False))


def unassessed(db: Connection, farm_id: int) -> dict[int, Alert]:
    return load_alerts(db, farm_id, assessed=False)


def save_inference(db: Connection, alert_id: int, result: InferenceResult) -> None:
    db.execute(alerts.update().filter_by(id=alert_id).values(heavy_opinions=as_record(result)))


def load_inference(db: Connection, alert_id: int) -> InferenceResult | None:
    record = db.scalar(sa.select(alerts.c.heavy_opinions).filter_by(id=alert_id))
    return inference_from(record) if record else None


def save_assessment(db: Connection, farm: Farm, alert_id: int, assessment: Assessment) -> None:
    """Webhooks hear of an open alert's first cause, and of each change of it."""
    before = db.scalar(sa.select(alerts.c.assessment).filter_by(id=alert_id))
    values = {"assessment": as_record(assessment), "assessed": True, "heavy_opinions": None}
    update_row(db, alerts, alert_id, **values)
    is_news = not before or before["diagnosis"]["cause"] != assessment.diagnosis.cause
    if is_news and get_row(db, alerts, alert_id).closed_at is None:
        announce(db, farm, alert_id, "alert.diagnosed")


def learning_is_due(db: Connection, farm: Farm) -> bool:
    """A model or a failure log has changed, here or on a farm that is learned from; or which farms
    those are; or the false alerts; or a month of data has come."""
    basis = _basis(farm, load_failures(db, farm.id), false_alerts(db, farm))
    current = sa.select(diagnosis_models.c.learned_until).filter_by(**basis)
    until = db.scalar(current)
    if until is None or _data_end(farm) - until >= _RELEARN_AFTER:
        return True
    # Kept with what was learned, or a permission withdrawn while learning would go unnoticed.
    learned_from = fingerprints.other_farms_in(
        section(fingerprints.METHOD, load_learned(db, farm.id))
    )
    return learned_from != _checksum(db, _sharing_with(db, farm))


def save_learned(db: Connection, farm: Farm, learned: Weights, log: pd.DataFrame) -> None:
    content = safetensors.numpy.save({name: a.copy(order="C") for name, a in learned.items()})
    basis = _basis(farm, log, false_alerts(db, farm))
    db.execute(diagnosis_models.delete().filter_by(farm_id=farm.id))
    db.execute(
        diagnosis_models.insert().values(learned_until=_data_end(farm), content=content, **basis)
    )


def load_learned(db: Connection, farm_id: int) -> Weights:
    content = db.scalar(sa.select(diagnosis_models.c.content).filter_by(farm_id=farm_id))
    return safetensors.numpy.load(content) if content else {}


def whole_history(db: Connection, farm: Farm) -> History:
    """For learning: all of the farm's past, and the failures that other farms share with it."""
    others = _sharing_with(db, farm)
    checksum = _checksum(db, others)
    failures = []
    for other in others:  # one farm in memory at a time
        # A farm that is catching up on old data must not learn from its future.
        until = min(_data_end(farm), _data_end(other))
        failures += failures_to_share(_own_history(db, replace(other, judged_until=until)))
    return replace(_own_history(db, farm), shared=OtherFarms(tuple(failures), checksum))


def _sharing_with(db: Connection, farm: Farm) -> list[Farm]:
    """The scanned farms that `farm` asks to learn from, and that allow it."""
    asked = set(farm.config.diagnosis.learn_from) - {farm.name}
    return [
        other
        for other in (all_farms(db) if asked else ())
        if other.name in asked and farm.name in other.config.diagnosis.share_with
        if other.active_model is not None and other.judged_until is not None
    ]


def _checksum(db: Connection, farms: Sequence[Farm]) -> int:
    """Of what these farms have to teach; 0 for none. A log often runs ahead of the scans."""
    checksum = 0
    for farm in farms:
        log = load_failures(db, farm.id)
        basis = _basis(farm, log[log["time"] <= _data_end(farm)])
        checksum = zlib.crc32(repr(basis).encode(), checksum)
    return checksum


def _own_history(db: Connection, farm: Farm) -> History:
    turbines, raised = _monitored(db, farm), load_alerts(db, farm.id).values()
    failures, status = load_failures(db, farm.id), load_status(db, farm.id)
    return _history(db, farm, turbines, BEGINNING, failures, status, list(raised))


def with_recent_history(
    db: Connection, farm: Farm, wanted: Mapping[int, Alert]
) -> Iterator[tuple[int, Alert, History]]:
    """Each alert with its id and what assessing it needs.

    Turbines that need the same period, as those with open alerts do, are loaded together.
    """
    log, monitored, end = load_failures(db, farm.id), set(_monitored(db, farm)), _data_end(farm)
    starts: dict[str, pd.Timestamp] = {}
    for alert in wanted.values():  # other kinds of alert speak for themselves
        if kind_of(alert).is_heat and alert.turbine in monitored:
            start = assessed_at(alert, end) - RECENT
            starts[alert.turbine] = min(start, starts.get(alert.turbine, start))
    by_start: dict[pd.Timestamp | None, dict[int, Alert]] = {}
    for i, alert in wanted.items():
        by_start.setdefault(starts.get(alert.turbine), {})[i] = alert
    for since, group in by_start.items():
        names, status = [], empty_table(STATUS_COLUMNS)
        if since is not None:
            names = sorted({alert.turbine for alert in group.values()})
            status = load_status(db, farm.id, since, turbine=names[0] if len(names) == 1 else None)
        history = _history(db, farm, names, since or end, log, status, list(group.values()))
        yield from ((i, alert, history) for i, alert in group.items())


def _monitored(db: Connection, farm: Farm) -> list[str]:
    return [each.name for each in blocks.monitored_by(db, farm, active_detector(db, farm))[0]]


def _history(
    db: Connection,
    farm: Farm,
    names: Sequence[str],
    start: pd.Timestamp,
    log: pd.DataFrame,
    status: pd.DataFrame,
    raised: Sequence[Alert],
) -> History:
    detector, known = active_detector(db, farm), turbines_of(db, farm.id)
    turbines, last = [known[name] for name in names], _data_end(farm) - HOUR
    first = max(start, min(turbine.first_sample_at for turbine in known.values()))
    hours = hour_range(min(first, last), last)
    _, signals = detector.coverage(list(known), scanned_signals(farm.config))
    data = blocks.load_hourly(db, turbines, signals, hours)
    scores = blocks.load_scores(db, turbines, signals, hours, data)
    scores = replace(scores, fleet=blocks.load_comparison(db, turbines, scores))
    # A model that was rolled back to does not bring back its ontology or limits.
    edits = {key: getattr(farm.config, key) for key in ("diagnosis", "prognosis", "rules")}
    config, health = detector.config.model_copy(update=edits), load_health(db, turbines, first)
    return History(config, data, scores, health, log, status, tuple(raised))


def false_alerts(db: Connection, farm: Farm) -> dict[int, Alert]:
    return load_alerts(db, farm.id, state="dismissed", outcome="false_alert")


def _basis(farm: Farm, log: pd.DataFrame, false_ids: Iterable[int] = ()) -> dict[str, Any]:
    """A checksum tells whether a log entry or a false alert was added, corrected or deleted."""
    content = log.to_csv(index=False) + ",".join(map(str, sorted(false_ids)))
    checksum = zlib.crc32(content.encode()) >> 1  # for a signed column
    return {"farm_id": farm.id, "model_version": farm.active_model, "log_entries": checksum}


def _data_end(farm: Farm) -> pd.Timestamp:
    assert farm.judged_until is not None  # there are no alerts before that
    return farm.judged_until
