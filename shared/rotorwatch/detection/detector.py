"""The trained detector. A scan and the workers call these same methods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.healthy import affects, inside
from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.alerts import pipeline
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import HEALTH_COLUMNS
from rotorwatch.detection.alerts.performance.coverage import unwatched_notes
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.detection.alerts.record import FarmLimits, Record
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.detection.changes.stage import ChangeFinder, Decided, daily_series
from rotorwatch.detection.fleet.filter import filter_levels
from rotorwatch.detection.fleet.stage import Fleet, peer_groups
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.baselines import BEFORE_REPAIR, Baseline
from rotorwatch.detection.scoring.days import daily_residuals, day_ends, days_of
from rotorwatch.detection.scoring.level_change import LevelChange, Levels, learned_levels_k
from rotorwatch.detection.scoring.scorer import Scorer, unlearned
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STOP_COLUMNS, empty_table
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.signals import Signal
from rotorwatch.models.base import Model, Weights
from rotorwatch.models.conditions import MEMORY_HOURS
from rotorwatch.models.registry import create_model


@dataclass(frozen=True)
class Detector:
    """A normal-behaviour model (NBM) with the scales and limits calibrated around it."""

    config: FarmConfig
    train_until: pd.Timestamp
    turbines: tuple[str, ...]  # that the NBM learned, like the signals; none in a short record
    signals: tuple[Signal, ...]
    weights: Weights
    scorer: Scorer
    fleet: Fleet
    const95: Floats  # (monitored signal,), for the filter threshold of that name
    limits: FarmLimits
    notes: tuple[str, ...]
    held_out_mae_k: dict[str, float]  # by signal
    performance: PerformanceModel | None = None
    trained_on: str | None = None  # the network's device; None without one, or if not recorded
    changes: tuple[LevelChange, ...] = ()  # as they stood when training ended

    @cached_property
    def model(self) -> Model[Any]:
        """Built on first use, so that the stages after scoring run without PyTorch."""
        model = create_model(self.config.model)
        model.turbines, model.signals, model.weights = self.turbines, self.signals, self.weights
        return model

    @property
    def with_curves(self) -> tuple[str, ...]:
        """The turbines whose power curve was learned."""
        return self.performance.reference.turbines if self.performance else ()

    @property
    def is_untrained(self) -> bool:
        """It has learned nothing, since its farm is too new."""
        return not (self.turbines or self.fleet.types or self.performance)

    @property
    def memory_hours(self) -> int:
        """How many earlier hours the score of one hour depends on."""
        return max(self.model.memory_hours, MEMORY_HOURS)

    def coverage(
        self, turbines: Sequence[str], signals: Sequence[Signal]
    ) -> tuple[tuple[str, ...], tuple[Signal, ...]]:
        """Those that were learned, followed by those of the given that have peers."""
        if self.is_untrained:
            return tuple(turbines), (*self.signals, *(s for s in signals if s.monitored))
        if self.performance and not self.turbines and not any(s.monitored for s in signals):
            return self.with_curves, self.signals
        names = [*self.turbines, *sorted(set(turbines) - set(self.turbines))]
        groups = (rows for rows in peer_groups(names, self.fleet.types) if len(rows) >= MIN_FLEET)
        with_peers = sorted(t for rows in groups for t in rows)
        learned = {signal.signal for signal in self.signals}
        later = (s for s in signals if with_peers and s.monitored and s.signal not in learned)
        joined = (names[t] for t in with_peers if t >= len(self.turbines))
        return (*self.turbines, *joined), (*self.signals, *later)

    def known(self, data: Hourly) -> Hourly:
        """The data cut or padded to its `coverage`, as the later stages need it."""
        return data.select(*self.coverage(data.turbines, data.signals))

    def scan_notes(self, data: Hourly) -> list[str]:
        """Notes on what had too little data to be learned."""
        if self.is_untrained:
            return []
        turbines, signals = self.coverage(data.turbines, data.signals)
        covered = {*turbines, *(signal.signal for signal in signals)}
        learned = {*self.turbines, *(signal.signal for signal in self.signals)}
        notes = []
        for names in data.turbines, [signal.signal for signal in data.monitored_signals]:
            if left_out := [name for name in names if name not in covered]:
                notes.append(f"Not monitored, for lack of training data: {', '.join(left_out)}.")
            if self.turbines and (later := [n for n in names if n in covered - learned]):
                notes.append(
                    "Compared with their peers only, for lack of training data: "
                    f"{', '.join(later)}."
                )
        return notes + unwatched_notes(self.performance, data, self.config)

    def score(
        self, data: Hourly, failures: pd.DataFrame, baselines: Sequence[Baseline] = ()
    ) -> Scores:
        """Work out the expected temperatures and the anomaly levels.

        Args:
            data: The farm's hours. What was not learned must come last, and gets no verdict.
            failures: The failure log. Each repair starts a new baseline.
            baselines: Those of an earlier call, when resuming.

        Returns:
            The scores of every turbine, hour and monitored signal.
        """
        turbines = [name for name in data.turbines if name in self.turbines]
        if not turbines:
            return Scores.without_verdict(data)
        learned = data.select(turbines, self.signals)
        scores = self.scorer.score(
            self.model, learned, failures, baselines, self.train_until, self.config
        )
        return scores.widened(data)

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

    def compare(
        self,
        data: Hourly,
        scores: Scores,
        failures: pd.DataFrame,
        since: pd.Timestamp | None = None,
        decisions: Sequence[Decided] = (),
    ) -> Scores:
        """Find the level changes, and compare each turbine with its peers.

        Args:
            data: The hours of the whole fleet, as from `known`.
            scores: From `score`. When resuming, they hold the changes known so far.
            failures: The failure log. No mean reaches back past a repair.
            since: The time to resume at. By default it is the end of training.
            decisions: What people have said of level changes.

        Returns:
            The scores with their filtered levels, and with `fleet` and `changes` filled in.
        """
        if not scores.signals:
            days = days_of(scores.hours)
            return replace(
                scores, fleet=FleetComparison.unknown(days, (len(data.turbines), len(days), 0))
            )
        learned = slice(len(self.turbines)), slice(None), slice(len(self.const95))
        level, filtered = scores.level[learned], np.zeros_like(scores.level)
        filtered[learned] = filter_levels(
            level, scores.verdict[learned], self.config.filter, self.const95
        )
        measured, expected, removed_k = scores.measured[learned], scores.expected[learned], None
        if self.config.filter.applies_to_excess:
            removed = level > filtered[learned]
            removed_k, _ = daily_residuals(measured * removed, expected * removed, data.hours)
        residuals = daily_residuals(measured, expected, data.hours)
        scores = replace(scores, changes=self._changes(data, scores, residuals, since, decisions))
        later = failures[failures["time"] >= self.train_until]
        repaired = inside(data, later.assign(start=later["time"], end=data.hours[-1] + HOUR))
        repaired = repaired[:, day_ends(data.hours)]
        levels = self.levels(scores, failures)
        fleet = self.fleet.compare(data, residuals, levels, repaired, self.config, removed_k)
        if self.turbines:
            fleet.doubt_k[learned] = self.scorer.air.doubt_k(data)
        return replace(scores, filtered_level=filtered, fleet=fleet)

    def learned_k(self, turbines: Sequence[str], signals: Sequence[Signal]) -> Floats:
        """(turbine, 1, monitored signal): the level changes that its expected temperatures hold.

        To judge an earlier model's scores, add the difference between the two to them.
        """
        return learned_levels_k(self.changes, turbines, [s.signal for s in signals if s.monitored])

    def levels(self, scores: Scores, failures: pd.DataFrame) -> Levels:
        """What the repairs and the changes in `scores` mean for each of its days."""
        grid = scores.turbines, days_of(scores.hours), scores.signals
        return Levels.of(*grid, failures, scores.changes, self.changes)

    def _changes(
        self,
        data: Hourly,
        scores: Scores,
        residuals: tuple[Floats, Floats],
        since: pd.Timestamp | None,
        decisions: Sequence[Decided],
    ) -> tuple[LevelChange, ...]:
        since = self.train_until if since is None else max(since, self.train_until)
        # The model's own list is right for its training period, whatever was known before.
        later = [change for change in scores.changes if change.noticed_at > self.train_until]
        known = [*self.changes, *later]
        series = daily_series(data, *residuals, self.fleet.types)[0] if self.turbines else []
        changes = [change for change in known if change.turbine not in self.turbines]
        for name, days, scale_k in zip(self.turbines, series, self.scorer.scale_k, strict=True):
            its = [change for change in known if change.turbine == name]
            finder = ChangeFinder(name, days, since, self.train_until, self.changes, decisions, its)
            changes += finder.run(
                self.fleet.step_spread_k, scale_k, self.config.alerts, scores.baselines
            )
        return tuple(sorted(changes, key=lambda c: (c.time, c.turbine, c.component)))

    def raise_alerts(
        self,
        data: Hourly,
        scores: Scores | None,
        failures: pd.DataFrame,
        since: pd.Timestamp | None = None,
        earlier: Sequence[Alert] = (),
        *,
        earlier_health: pd.DataFrame | None = None,
        performance: Performance | None = None,
        stops: pd.DataFrame | None = None,
        price_eur_mwh: float = 0,
        breaches: Breaches | None = None,
    ) -> tuple[tuple[Alert, ...], pd.DataFrame]:
        """Raise, close and follow the alerts of every kind.

        Args:
            data: The farm's hours, as from `known`.
            scores: From `compare`. Without them, temperatures are not judged.
            failures: The failure log. A repair closes the alerts on its part.
            since: The hour to resume at. By default it is the end of training.
            earlier: The alerts known so far, when resuming.
            earlier_health: The health before `since`, which holds the peaks of open alerts.
            performance: From `measure`. Without it, power, control and stops are not judged.
            stops: The list of stops. Without it, none can recur.
            price_eur_mwh: What lost energy is worth.
            breaches: From `find_breaches`. Without them, limits and rules are not checked.

        Returns:
            All alerts so far in the order raised, and each component's daily health.
        """
        curves = None
        if self.performance and performance:
            curves = self.performance.curves(performance, data.hours[-1] + HOUR, self.config)
        record = Record(
            self.config,
            self.limits,
            data,
            scores,
            self.levels(scores, failures) if scores else None,
            self.fleet.types,
            performance,
            curves,
            failures,
            empty_table(STOP_COLUMNS) if stops is None else stops,
            price_eur_mwh,
            self.train_until if since is None else max(since, self.train_until),
            tuple(earlier),
            empty_table(HEALTH_COLUMNS) if earlier_health is None else earlier_health,
            breaches=breaches,
        )
        return pipeline.raise_alerts(record)

    def measure(self, data: Hourly, status: pd.DataFrame) -> Performance | None:
        """Each turbine's daily deviations and lost energy; None if no power curve was learned."""
        if self.performance is None:
            return None
        return self.performance.reference.measure(data, status, self.config)
