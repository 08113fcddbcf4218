"""Histories with planted residuals, so that no model has to be trained."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import Hourly, State
from rotorwatch.detection.alerts.alert import Alert, in_order
from rotorwatch.detection.scoring.levels import levels
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import RECENT, History
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS
from tests.farms import BEARING, CONFIG, OIL, START, WINDINGS, day

DAYS, FAULT_DAYS = 480, 60
# Component, the log's remarks, and kelvin at failure.
FAULTS = {
    "gearbox_bearing": ("gearbox", "Gearbox bearing damaged", {BEARING: 12, OIL: 2}),
    "gearbox_cooling": ("gearbox", "Gearbox oil cooler failed", {BEARING: 8, OIL: 11}),
    "generator_cooling": ("generator", "Generator cooling fan failed", dict.fromkeys(WINDINGS, 12)),
}


def alert_on(turbine, component, first, last=None, kind="overheating"):
    closed_at = None if last is None else day(last)
    return Alert(turbine, component, kind, "low", day(first), closed_at, (), 3, 63, 60, 0, "")


def log_of(*rows):
    """From (turbine, time, component, remarks)."""
    return pd.DataFrame(list(rows), columns=list(FAILURE_COLUMNS)).astype(FAILURE_COLUMNS)


def planted(faults=(), turbines=12, seed=0):
    """`faults` are (turbine number, day of failure, mode). Each ramps up, raises an alert halfway,
    and in its last days warns and then trips the turbine."""
    names = tuple(f"T{n}" for n in range(turbines))
    hours = pd.date_range(START, periods=24 * DAYS, freq="h", unit="us")
    data = Hourly.blank(names, hours, scanned_signals(CONFIG))
    data.state[:] = State.PRODUCING
    signals = [signal.signal for signal in data.monitored_signals]
    shape = turbines, len(hours), len(signals)
    residual_k = np.random.default_rng(seed).standard_normal(shape, np.float32)
    log, status, alerts = [], [], []
    for t, last, mode in faults:
        component, remarks, heat_k = FAULTS[mode]
        for signal, kelvin in heat_k.items():
            span = slice(24 * (last - FAULT_DAYS), 24 * last)
            residual_k[t, span, signals.index(signal)] += np.linspace(0, kelvin, 24 * FAULT_DAYS)
        log.append((names[t], day(last), component, remarks))
        alerts.append(alert_on(names[t], component, last - FAULT_DAYS // 2, last))
        for n in (last - 4, last - 2, last):
            status.append(
                (names[t], day(n - 0.9), None, "1", "Warm", "warning", False, component, "")
            )
            status.append((names[t], day(n), None, "2", "Hot", "stop", True, component, ""))
    expected, level = np.full(shape, 60, np.float32), levels(residual_k)
    return History(
        CONFIG,
        data,
        Scores(names, hours, data.monitored_signals, expected + residual_k, expected, level, level),
        pd.DataFrame(columns=["turbine", "component", "day", "health", "excess_k"]),
        log_of(*log),
        pd.DataFrame(status, columns=list(STATUS_COLUMNS)).astype(STATUS_COLUMNS),
        in_order(alerts),
    )


def fleet():
    """Twelve turbines that fail twice each, eight times in every mode."""
    modes = list(FAULTS)
    return planted([(t, 100 + t + 230 * n, modes[(t + n) % 3]) for t in range(12) for n in (0, 1)])


def newcomer(mode):
    """Another turbine, with noise of its own, and its alert. It fails on day 470."""
    history = planted([(0, 470, mode)], turbines=1, seed=1)
    return history, history.alerts[0]


def recent(history, as_of):
    """No more than `diagnose` may look at."""
    keep = (history.scores.hours >= as_of - RECENT) & (history.scores.hours < as_of)
    scores = history.scores
    arrays = {k: a[:, keep] for k, a in vars(scores).items() if isinstance(a, np.ndarray)}
    return replace(
        history,
        data=history.data.between(as_of - RECENT, as_of),
        scores=replace(scores, hours=scores.hours[keep], **arrays),
        failures=history.failures[history.failures["time"] <= as_of],
        status=history.status[history.status["start"] < as_of],
    )
