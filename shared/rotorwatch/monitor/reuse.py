"""A saved monitor on data other than its own."""

from dataclasses import replace

import pandas as pd

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.monitor.monitor import Monitor

# How to read the files, and what to make of an alert. All the rest was calibrated.
_READING = ("name", "timezone", "columns", "reading", "extra_components")
_ADVICE = ("schedule", "diagnosis", "prognosis", "maintenance")


def reading_as(saved: Monitor, given: FarmConfig) -> FarmConfig:
    """The saved configuration, reading files in the given way."""
    return saved.config.model_copy(update={key: getattr(given, key) for key in _READING + _ADVICE})


def as_it_is(
    saved: Monitor, given: FarmConfig, data: Hourly, failures: pd.DataFrame, until: pd.Timestamp
) -> Monitor:
    """The monitor, judging from `until`, with notes on what does not fit."""
    if not set(saved.turbines) & set(data.turbines):
        raise InputError(
            f"The model knows none of these turbines, only {', '.join(saved.turbines[:12])}. "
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
    if ignored := [key for key, value in reading_as(saved, given) if value != getattr(given, key)]:
        notes.append(f"The saved model keeps its own settings for: {', '.join(ignored)}.")
    return replace(saved, train_until=until, notes=tuple(notes))
