"""The training stage: choose healthy hours, fit the model, calibrate on what it did not see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, anywhere, observed_mean, take_signals
from rotorwatch.cleaning.healthy import healthy_by_logs
from rotorwatch.cleaning.hourly import Hourly, hour_slice
from rotorwatch.detection.alerts.calibration import calibrate, held_out_error_ratio
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.excess import DailyResiduals
from rotorwatch.detection.alerts.performance.stage import PerformanceModel
from rotorwatch.detection.alerts.record import FarmLimits
from rotorwatch.detection.alerts.repairs import repairs_of
from rotorwatch.detection.alerts.rules.budget import as_if_held_out, calibrate_rule
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.rules.rule import RuleInput, RuleLimits
from rotorwatch.detection.changes.in_training import (
    KnownChanges,
    changes_in_training,
    swapped_from_the_start,
    without_changes,
)
from rotorwatch.detection.changes.stage import daily_series
from rotorwatch.detection.changes.steps import step_spread
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet.filter import filter_levels, fit_const95
from rotorwatch.detection.fleet.outliers import fleet_notes, outlier_days
from rotorwatch.detection.fleet.stage import SEASON_DAYS, Fleet, Standings, peer_groups
from rotorwatch.detection.fleet.types import infer_types
from rotorwatch.detection.scoring.air_response import AirResponse
from rotorwatch.detection.scoring.days import daily_means, days_of
from rotorwatch.detection.scoring.level_change import LevelChange, Levels
from rotorwatch.detection.scoring.levels import levels, mad_iod
from rotorwatch.detection.scoring.scorer import Scorer
from rotorwatch.detection.scoring.validity import Validity
from rotorwatch.errors import InputError, TooLittleDataError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, empty_table
from rotorwatch.farm.signals import by_component
from rotorwatch.models.base import Model
from rotorwatch.models.devices import device_of
from rotorwatch.models.registry import create_model
from rotorwatch.models.screening import screen
from rotorwatch.parallel import in_parallel, meanwhile, same_on_any_cores

# Every fifth block of healthy hours is held out: spread over the seasons, and each long enough
# that its neighbours do not give it away.
_BLOCK_HOURS, _HELD_OUT_EVERY = 96, 5
_PEERS_ONLY_HOURS = 48
_AFTER_RISE = pd.Timedelta(days=60)


@dataclass(frozen=True)
class TrainingSet:
    """The data before the end of training, and which of its hours are healthy."""

    data: Hourly
    healthy: Mask  # (turbine, hour, monitored signal)
    unscreened: Mask  # healthy by the logs alone
    installed: Mask  # (turbine, signal): it reported during training
    failures: pd.DataFrame
    types: dict[str, str]  # by turbine
    standings: Standings
    levels: Levels  # of repairs alone, since `data` has the changes taken out
    changes: tuple[LevelChange, ...]
    notes: tuple[str, ...]


@same_on_any_cores()
def train(
    data: Hourly,
    failures: pd.DataFrame,
    status: pd.DataFrame,
    config: FarmConfig,
    train_until: pd.Timestamp,
    exclusions: pd.DataFrame | None = None,
    changes: KnownChanges | None = None,
) -> Detector:
    """Learn a farm's normal behaviour, and calibrate the limits of its alerts.

    Args:
        data: The farm's cleaned hours.
        failures: The failure log. The weeks around each entry are not learned from.
        status: The status log. Nor are the hours around a forced stop.
        config: The farm's configuration.
        train_until: Nothing from this time on is used.
        exclusions: Further periods to leave out: turbine, component, start and end.
        changes: The level changes that earlier models found, with what people decided.

    Returns:
        The trained detector.
    """
    model, seen = create_model(config.model), data.between(None, train_until)
    inputs = status, config, train_until, exclusions
    with meanwhile(lambda: PerformanceModel.fit(data, *inputs)) as performance:
        if not seen.monitored and not performance():
            raise TooLittleDataError(
                f"Too little data: without temperatures, a scan needs {config.training.min_hours} "
                f"hours of production with power and wind before {train_until:%Y-%m-%d}, from "
                "light to strong wind. Give two months of data or more, or end the training later."
            )
        detector = _without_nbm(seen, config, train_until)
        if detector is None:
            chosen = training_set(data, failures, *inputs, changes)
            held_out = hold_out(chosen.healthy)
            model.fit(chosen.data, chosen.healthy & ~held_out, chosen.healthy & held_out)
            detector = calibrated(model, chosen, config, train_until)
        return replace(detector, performance=performance())


def training_set(
    data: Hourly,
    failures: pd.DataFrame,
    status: pd.DataFrame,
    config: FarmConfig,
    train_until: pd.Timestamp,
    exclusions: pd.DataFrame | None = None,
    known: KnownChanges | None = None,
    *,
    keep_signals: bool = False,
) -> TrainingSet:
    """The healthy hours before `train_until`. Signals with few go, unless `keep_signals`."""
    failures = failures[failures["time"] < train_until]
    status = status[status["start"] < train_until]
    data = data.between(None, train_until)
    trainable, notes = _trainable(data, config, train_until, keep_signals)
    data, types = trainable, infer_types(_seen(data, config), config.fleet.types)
    notes += fleet_notes(data, types, config.fleet)
    installed = (~np.isnan(data.values)).sum(axis=1) >= config.training.min_hours / 2
    by_logs = healthy_by_logs(data, failures, status, config.training, exclusions)
    by_logs = _enough(by_logs, config, train_until)
    known = known or KnownChanges()
    known = known._replace(changes=[c for c in known.changes if c.noticed_at <= train_until])
    changes = changes_in_training(data, by_logs, types, config.alerts, known)
    levels = Levels.of(data.turbines, days_of(data.hours), data.monitored_signals, failures)
    data = without_changes(data, changes)
    standings = Standings.of(data, levels, types, config)
    if swaps := list(swapped_from_the_start(data, standings.daily_k)):
        data, changes = without_changes(data, swaps), changes + swaps
        standings = Standings.of(data, levels, types, config)
    by_logs &= data.observed & ~_not_to_learn(data, by_logs, standings, changes, config)
    healthy = _enough(screen(data, _enough(by_logs, config, train_until)), config, train_until)
    found = types, standings, levels, tuple(changes), tuple(notes)
    return TrainingSet(data, healthy, by_logs, installed, failures, *found)


def _not_to_learn(
    data: Hourly,
    healthy: Mask,
    standings: Standings,
    changes: Sequence[LevelChange],
    config: FarmConfig,
) -> Mask:
    """The hours of a part that stood far above its peers, or followed an unexplained rise.

    A part that has nothing else is learned as it is, so that it is still seen to get worse.
    """
    day = (data.hours - data.hours[0].floor("D")).days
    hot = outlier_days(standings, data.monitored_signals).mT.take(day, axis=2).mT
    names = [signal.signal for signal in data.monitored_signals]
    for change in changes:
        rise_k = np.subtract(change.size_k, change.taken_off_k())
        if change.turbine in data.turbines and rise_k.max() >= config.alerts.medium_k:
            span = hour_slice(data.hours, change.time, change.time + _AFTER_RISE)
            hot[data.turbines.index(change.turbine), span] |= np.isin(names, change.signals)
    return hot & ((healthy & ~hot).sum(axis=1, keepdims=True) >= config.training.min_hours)


def _without_nbm(data: Hourly, config: FarmConfig, train_until: pd.Timestamp) -> Detector | None:
    """A detector for a farm with no temperatures, or with a large fleet and too short a record."""
    types: dict[str, str] = {}
    notes: list[str] = []
    swaps: tuple[LevelChange, ...] = ()
    hours = _hours_watched(data)
    if data.monitored:
        if not _PEERS_ONLY_HOURS <= hours.max() < config.training.min_hours:
            return None
        data = _seen(data, config)
        types = infer_types(data, config.fleet.types)
        if max(map(len, peer_groups(data.turbines, types))) < config.fleet.min_turbines:
            return None
        no_levels = Levels.of(
            data.turbines, days_of(data.hours), data.monitored_signals, empty_table(FAILURE_COLUMNS)
        )
        swaps = tuple(
            swapped_from_the_start(data, Standings.of(data, no_levels, types, config).daily_k)
        )
        notes = [
            "Every part is compared with its peers only. Comparing it with its own past as well "
            f"needs {config.training.min_hours} production hours of training, and there are "
            f"{hours.max()}.",
            *fleet_notes(data, types, config.fleet),
        ]
    return replace(without_weights(data, config, train_until, types, notes), changes=swaps)


def without_weights(
    data: Hourly,
    config: FarmConfig,
    train_until: pd.Timestamp,
    types: dict[str, str],
    notes: Sequence[str],
) -> Detector:
    """A detector that has no normal-behaviour model."""
    none, no_signal = np.zeros((0, 0), np.float32), np.zeros(0, np.float32)
    return Detector(
        config,
        train_until,
        (),
        tuple(signal for signal in data.signals if not signal.monitored),
        {},
        Scorer(
            Validity(no_signal, no_signal, no_signal > 0), none, none, AirResponse(none, none, none)
        ),
        Fleet(types, no_signal, no_signal, no_signal, no_signal, none, none),
        no_signal,
        FarmLimits({}, none, none > 0),
        tuple(notes),
        {},
    )


def _hours_watched(data: Hourly) -> Ints:
    """(turbine,): the production hours of its most complete component temperature."""
    return data.observed.sum(axis=1).max(axis=1, initial=0)


def _seen(data: Hourly, config: FarmConfig) -> Hourly:
    """The turbines with enough hours to tell their type, whether or not they can be learned."""
    enough = _hours_watched(data) >= min(_PEERS_ONLY_HOURS, config.training.min_hours)
    return data.select(np.compress(enough, data.turbines).tolist(), data.signals)


def hold_out(healthy: Mask, block: int = 2) -> Mask:
    """(turbine, hour, 1): this one of every five blocks of healthy hours."""
    hours_so_far = np.cumsum(anywhere(healthy, 2), axis=1)
    return (hours_so_far // _BLOCK_HOURS % _HELD_OUT_EVERY == block)[..., None]


def calibrated(
    model: Model[Any], chosen: TrainingSet, config: FarmConfig, train_until: pd.Timestamp
) -> Detector:
    """A detector around a model that has learned all but the held-out hours."""
    data, healthy, installed = chosen.data, chosen.healthy, chosen.installed
    hours, held_out = anywhere(healthy, 2), hold_out(healthy)
    expected = model.predict(data)
    air = AirResponse.fit(data, expected, healthy, peer_groups(data.turbines, chosen.types))
    for t, own_c in enumerate(expected):
        own_c += air.added_k(data.turbine(t), t)
    error_k = np.subtract(data.measured, expected, out=expected)
    residual_k = np.where(healthy, error_k, np.nan)
    centre_k = observed_mean(residual_k, axis=1)
    scale_k = np.stack(in_parallel(lambda t: _scale(residual_k[t], held_out[t]), range(len(hours))))
    residual_k -= centre_k[:, None]

    level = levels(residual_k / scale_k[:, None])
    signals = data.monitored_signals
    daily = daily_means(residual_k, data.hours)
    spread_k = step_spread(daily_series(data, *daily, chosen.types)[1])
    fleet = Fleet.fit(data, daily, chosen.standings, chosen.levels, chosen.types, spread_k, config)
    compared = fleet.compare(data, daily, chosen.levels, np.zeros(daily[0].shape, bool), config)
    components = {
        component: DailyResiduals(
            take_signals(daily[0], columns),
            take_signals(daily[1], columns),
            chosen.levels.first[..., columns[:1]],
            chosen.levels.first_after_repair[..., columns[:1]],
            compared.select(slice(None), columns),
            Channels.of([signals[s] for s in columns]),
            config.alerts.false_alerts_per_year / len(by_component(signals)),
        )
        for component, columns in by_component(signals).items()
    }
    normal = calibrate(components, held_out_error_ratio(residual_k, held_out), config.alerts)
    const95 = np.full(healthy.shape[2], np.nan, np.float32)
    if config.filter.threshold == "const95":
        const95 = fit_const95(level, healthy, config.filter)
    rule = None
    if config.alerts.rule in RULES:
        # Screening takes out the very weeks that would alert, so a count must have them in.
        logged_k = np.where(chosen.unscreened, error_k - centre_k[:, None], np.nan)
        wide_k = as_if_held_out(logged_k, held_out)
        level = levels(wide_k / scale_k[:, None])
        filtered = filter_levels(level, ~np.isnan(wide_k), config.filter, const95)
        record = RuleInput(data.hours, wide_k, filtered, model.predict_spread(data))
        rule = _rule_limits(record, chosen, config)
    mae_k = observed_mean(np.abs(residual_k[held_out[..., 0]]), axis=0)
    # Spelled out, so that a later change of a default cannot change this model.
    settings = config.model.model_copy(update={"params": model.params.model_dump(mode="json")})
    return Detector(
        config.model_copy(update={"model": settings}),
        train_until,
        data.turbines,
        data.signals,
        model.weights,
        Scorer(Validity.fit(data, hours), centre_k, scale_k, air),
        fleet,
        const95,
        FarmLimits(normal, scale_k, installed, rule=rule),
        (*chosen.notes, *_unlearned_notes(data, healthy, installed), *model.diagnostics),
        {s.signal: round(float(k), 3) for s, k in zip(signals, mae_k, strict=True) if k >= 0},
        changes=chosen.changes,
        trained_on=device_of(model.name),
    )


def _rule_limits(
    farm: RuleInput,
    chosen: TrainingSet,
    config: FarmConfig,
) -> RuleLimits:
    rule = RULES[config.alerts.rule]
    if rule.needs_spread and farm.spread_k is None:
        raise InputError(
            f"alerts.rule {config.alerts.rule} needs a model that predicts a spread, and "
            f"{config.model.name} does not. Choose the model cgan, or the rule bhi."
        )
    healthy = {
        name: (farm.of(own), repairs_of(name, chosen.data, chosen.failures))
        for name, own in by_component(chosen.data.monitored_signals).items()
    }
    return calibrate_rule(rule, healthy, config.alerts)


def _trainable(
    data: Hourly, config: FarmConfig, train_until: pd.Timestamp, keep_signals: bool
) -> tuple[Hourly, list[str]]:
    """The turbines and signals with enough data. What appears later cannot sway the model."""
    needed = config.training.min_hours
    hours = (~np.isnan(data.values)).sum(axis=1)
    hours_watched = hours[:, data.monitored].max(axis=1)
    if hours_watched.max() < needed:
        raise TooLittleDataError(
            f"Too little data: a scan needs at least {needed} hours of production with a "
            f"component temperature before {train_until:%Y-%m-%d}, and the best turbine has "
            f"{hours_watched.max()}. Give two months of data or more, ideally over a year, "
            "or end the training later. Two weeks will do where "
            f"{config.fleet.min_turbines} turbines are of one type."
        )
    turbines = [name for name, n in zip(data.turbines, hours_watched, strict=True) if n >= needed]
    signals = [s for s, n in zip(data.signals, hours.max(axis=0), strict=True) if n >= needed]
    data = data.select(turbines, data.signals if keep_signals else signals)
    active = data.hours[anywhere(data.producing, 0)]
    notes = []
    if (span := active[-1] - active[0]).days < SEASON_DAYS:
        notes.append(
            f"Training covers {span.days} days, not every season. Weather far outside what was "
            "seen gets no verdict; train again when there is a year of data."
        )
    return data.between(active[0], active[-1] + pd.Timedelta(hours=1)), notes


def _enough(healthy: Mask, config: FarmConfig, train_until: pd.Timestamp) -> Mask:
    """Without the signals that have too few healthy hours to be learned."""
    kept = healthy & (healthy.sum(axis=1, keepdims=True) >= config.training.min_hours / 2)
    if not kept.any():
        raise TooLittleDataError(
            f"Too little data: no turbine has {config.training.min_hours // 2} healthy production "
            f"hours before {train_until:%Y-%m-%d}, once the periods around logged failures and "
            "forced stops are left out. End the training later, or shorten those periods "
            "under `training` in the farm's configuration."
        )
    return kept


def _scale(residual_k: Floats, held_out: Mask) -> Floats:
    """MAD-IOD's scale on held-out hours, or on all where a signal has too few of those."""
    enough = (held_out & ~np.isnan(residual_k)).sum(axis=0) >= _BLOCK_HOURS
    chosen = held_out | ~enough
    return mad_iod(np.where(chosen, residual_k, np.nan)[chosen.any(axis=1)])[1]


def _unlearned_notes(data: Hourly, healthy: Mask, installed: Mask) -> list[str]:
    unlearned = installed[:, data.monitored] & ~healthy.any(axis=1)
    names = np.array([signal.signal for signal in data.monitored_signals])
    return [
        f"{turbine} has too few healthy hours to learn {', '.join(names[own])}: "
        "there is no verdict against its own past."
        for turbine, own in zip(data.turbines, unlearned, strict=True)
        if own.any()
    ]
