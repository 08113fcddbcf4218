"""When a detector is trained, fine-tuned, retrained or reused, for a scan and for the services."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import pandas as pd

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds.curves import CURVE_CHECKS
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fine_tuning import fine_tune
from rotorwatch.detection.new_farm import train_if_old_enough
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import as_config
from rotorwatch.progress import OnProgress, stage

# Every season twice, so that one is left where an alert has taken the other.
RETRAINING_HISTORY = pd.Timedelta(days=2 * 365)

_YEAR = pd.Timedelta(days=365)

# How to read the files, and what to make of an alert. All the rest was calibrated.
_READING = ("name", "timezone", "columns", "reading", "extra_components")
_ADVICE = ("schedule", "diagnosis", "prognosis", "maintenance", "availability", "limits", "rules")


def fine_tunes(saved: Detector, train_until: pd.Timestamp | None) -> bool:
    """A saved detector is fine-tuned if training is to end later than its own did, else reused."""
    return train_until is not None and train_until > saved.train_until


def curves_to_keep(
    old: Detector, new: Detector, data: Hourly, dismissed: Iterable[Alert]
) -> PerformanceModel | None:
    """The old power and control curves outlast a retraining, which would learn a slow loss.

    The new ones are taken if a person has accepted a change by dismissing its alert, if they cover
    other turbines or signals, and once when the record first spans a year.
    """
    if old.performance is None or new.performance is None:
        return new.performance
    watched = {check.component for check in CURVE_CHECKS}
    is_accepted = any(
        alert.component in watched and (alert.closed_at or new.train_until) > old.train_until
        for alert in dismissed
    )
    first_year = old.train_until < data.hours[0] + _YEAR <= new.train_until
    is_same = new.performance.reference.covers_same(old.performance.reference)
    return old.performance if is_same and not (is_accepted or first_year) else new.performance


def inherit(config: FarmConfig, saved: Detector, *keys: str) -> FarmConfig:
    """Take the `keys` that `config` leaves open from `saved`, so they are not inferred anew."""
    inherited = {key: getattr(config, key) or getattr(saved.config, key) for key in keys}
    return config.model_copy(update=inherited)


@dataclass(frozen=True)
class StartingPoint:
    """What a single scan starts from."""

    saved: Detector | None
    given: FarmConfig
    train_until: str | date | None
    reuses: bool = False

    @property
    def config(self) -> FarmConfig:
        """The configuration to read and clean with."""
        return _reading_as(self.saved, self.given) if self.saved and self.reuses else self.given

    def detector_for(
        self, farm: CleanFarm, samples: Mapping[str, pd.DataFrame], on_progress: OnProgress
    ) -> tuple[Detector, FarmConfig]:
        """The farm's detector, and the configuration to report as used."""
        if self.saved and self.reuses:
            reused = _reused(self.saved, self.given, farm.data, farm.failures, farm.train_until)
            return reused, farm.config
        inputs = farm.data, farm.failures, farm.status, farm.config, farm.train_until
        with stage("Training", on_progress):
            if self.saved:
                detector = fine_tune(self.saved, *inputs)
            else:
                detector = train_if_old_enough(*inputs, samples, farm.data.hours)
        return detector, detector.config if self.saved else farm.config


def starting_point(
    saved: Detector | None,
    config: FarmConfig | dict[str, object] | str | Path | None,
    train_until: str | date | None,
) -> StartingPoint:
    """Decide from the arguments of `scan` whether to train, fine-tune or reuse."""
    if saved is None or saved.is_untrained:
        given = saved.config if saved and config is None else as_config(config)
        return StartingPoint(None, given, train_until)
    given = saved.config if config is None else as_config(config)
    given = inherit(given, saved, "columns", "timezone", "rated_power_kw")
    until = saved.train_until if train_until is None else parse_date(train_until, given.timezone)
    return StartingPoint(saved, given, until, reuses=not fine_tunes(saved, until))


@dataclass(frozen=True)
class Training:
    """A first training rescores the whole record. Retraining learns from RETRAINING_HISTORY less
    the periods of alerts, and leaves what was said before `until` as it is."""

    until: pd.Timestamp | None  # None: the default period
    retraining: bool = False


@dataclass(frozen=True)
class InService:
    """A detector that scans a farm again and again, and what has changed since its last scan."""

    train_until: pd.Timestamp
    follows_data: bool  # it came of a first training, and is trained again if that data changes
    monitored_until: pd.Timestamp | None
    data_changed_since: pd.Timestamp | None
    config_edited: bool

    def next_training(
        self, asked_until: pd.Timestamp | None, retrain: bool, max_age_days: int | None
    ) -> Training | None:
        """What the next scan must train; None keeps the detector."""
        stale = self.data_changed_since is not None and self.data_changed_since < self.train_until
        outdated = stale or self.config_edited or retrain
        if asked_until is not None and (asked_until != self.train_until or outdated):
            return Training(asked_until)
        if self.monitored_until is not None:
            # No further than was monitored: newer data may hold a fault that has no alert yet.
            until = self.monitored_until.floor("D")
            age_days = (until - self.train_until).days
            due = max_age_days is not None and age_days >= max_age_days
            if due or (retrain and age_days > 0):
                return Training(until, retraining=True)
        if self.follows_data and outdated:
            return Training(self.train_until)
        return Training(self.train_until, True) if self.config_edited or retrain else None


def _reading_as(saved: Detector, given: FarmConfig) -> FarmConfig:
    """The saved configuration, reading files in the given way."""
    return saved.config.model_copy(update={key: getattr(given, key) for key in _READING + _ADVICE})


def _reused(
    saved: Detector, given: FarmConfig, data: Hourly, failures: pd.DataFrame, until: pd.Timestamp
) -> Detector:
    """The saved detector, monitoring from `until`, with notes on what does not fit."""
    known = saved.turbines or tuple(saved.fleet.types) or saved.with_curves
    if not set(known) & set(data.turbines):
        raise InputError(
            f"The model knows none of these turbines, only {', '.join(known[:12])}. "
            f"To fine-tune it for them, give a --train-until after {saved.train_until:%Y-%m-%d}."
        )
    notes = list(saved.notes)
    if until < saved.train_until:
        notes.append(
            f"The model learned from data until {saved.train_until:%Y-%m-%d}, so it knew more "
            "than could be known when earlier alerts were raised."
        )
    if (failures["time"] < data.hours[0]).any():
        notes.append(
            "Some logged repairs precede the data, so the baselines after them are unknown. "
            "Include the data since each component's last repair."
        )
    if ignored := [key for key, value in _reading_as(saved, given) if value != getattr(given, key)]:
        notes.append(f"The saved model keeps its own settings for: {', '.join(ignored)}.")
    return replace(saved, train_until=until, notes=tuple(notes))
