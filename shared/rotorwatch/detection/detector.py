"""The trained detector. A scan and the workers call these same methods, in this order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts import stage
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.episodes import Timeline
from rotorwatch.detection.fleet.filter import filter_levels
from rotorwatch.detection.scoring.baselines import BEFORE_REPAIR, Baseline
from rotorwatch.detection.scoring.scorer import Scorer, unlearned
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Signal
from rotorwatch.models.base import Model, Weights
from rotorwatch.models.registry import create_model


@dataclass(frozen=True)
class Detector:
    """A normal-behaviour model (NBM) with the scales and limits calibrated around it."""

    config: FarmConfig
    train_until: pd.Timestamp
    turbines: tuple[str, ...]
    signals: tuple[Signal, ...]
    weights: Weights
    scorer: Scorer
    const95: Floats  # (monitored signal,), for the filter threshold of that name
    limits: stage.FarmLimits
    notes: tuple[str, ...]
    held_out_mae_k: dict[str, float]  # by signal

    @cached_property
    def model(self) -> Model[Any]:
        """Built on first use, so that the stages after scoring run without PyTorch."""
        model = create_model(self.config.model)
        model.turbines, model.signals, model.weights = self.turbines, self.signals, self.weights
        return model

    def known(self, data: Hourly) -> Hourly:
        """The data cut or padded to exactly the turbines and signals that were learned."""
        return data.select(self.turbines, self.signals)

    def unknown(self, data: Hourly) -> list[str]:
        """Notes on the turbines and temperatures that had too little data to be learned."""
        turbines = [turbine for turbine in data.turbines if turbine not in self.turbines]
        signals = [s.signal for s in data.monitored_signals if s not in self.signals]
        return [
            f"Not monitored, for lack of training data: {', '.join(names)}."
            for names in (turbines, signals)
            if names
        ]

    def score(
        self, data: Hourly, failures: pd.DataFrame, baselines: Sequence[Baseline] = ()
    ) -> tuple[Scores, list[Baseline]]:
        """Expected temperatures and anomaly levels of any learned turbines, and the baselines after
        their repairs. Pass the `baselines` of an earlier call to resume."""
        return self.scorer.score(
            self.model, data, failures, baselines, self.train_until, self.config.repairs
        )

    def unlearned_repairs(
        self, failures: pd.DataFrame, turbine: str, baselines: Sequence[Baseline]
    ) -> list[pd.Timestamp]:
        """The times that the data for `score` must reach back to."""
        repairs = unlearned(failures, turbine, baselines)
        return [
            time - BEFORE_REPAIR
            for time, component in zip(repairs["time"], repairs["component"], strict=True)
            if any(affects(component, signal) for signal in self.signals)
        ]

    def filter(self, scores: Scores) -> Scores:
        """The whole fleet's scores, with `filtered_level` set by the fleet-median filter."""
        filtered = filter_levels(scores.level, scores.verdict, self.config.filter, self.const95)
        return replace(scores, filtered_level=filtered)

    def raise_alerts(
        self,
        data: Hourly,
        scores: Scores,
        failures: pd.DataFrame,
        since: pd.Timestamp | None = None,
        earlier: Sequence[Alert] = (),
    ) -> tuple[tuple[Alert, ...], pd.DataFrame]:
        """Alerts and daily health. To resume at `since`, give the alerts known so far."""
        since = self.train_until if since is None else max(since, self.train_until)
        timeline = Timeline(scores.hours, since, tuple(earlier))
        return stage.raise_alerts(data, scores, self.limits, failures, timeline, self.config.alerts)
