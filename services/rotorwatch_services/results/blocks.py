"""Hourly and daily results, stored as arrays per turbine and week."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import safetensors.numpy
import sqlalchemy as sa
from numpy.typing import NDArray
from sqlalchemy import Connection

from rotorwatch.arrays import Floats, Mask, time_series
from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, MaskReason, no_samples
from rotorwatch.cleaning.neighbours import compared_signals
from rotorwatch.cleaning.wind import WIND_COLUMNS
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.days import days_of
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.farm.signals import Signal
from rotorwatch_services.db.tables import blocks
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of

Arrays = Mapping[str, NDArray[Any]]  # each (turbine, hour) or (turbine, hour, signal)

_BLOCK = 7 * DAY


def block_start(time: pd.Timestamp) -> pd.Timestamp:
    return time - (time - BEGINNING) % _BLOCK


def save_hourly(db: Connection, turbine: Turbine, data: Hourly, since: pd.Timestamp) -> None:
    """Like every save here: replaces all from `since`, a block's start, with the data from then."""
    arrays = {"values": data.values, "state": data.state, "fault": data.fault}
    _save(db, "hourly", [turbine], data.signals, data.hours, arrays, since)
    save_ten_minute(db, turbine, data, since)


def save_ten_minute(db: Connection, turbine: Turbine, data: Hourly, since: pd.Timestamp) -> None:
    assert data.ten_minute is not None
    _save(db, "ten_minute", [turbine], (), data.hours, {"values": data.ten_minute}, since)


def lacks_ten_minute(db: Connection, turbine: Turbine) -> bool:
    """Some of its weeks were cleaned by a release that kept hourly means only."""
    first = sa.select(sa.func.min(blocks.c.start)).filter_by(turbine_id=turbine.id)
    return db.scalar(first.filter_by(kind="hourly")) != db.scalar(
        first.filter_by(kind="ten_minute")
    )


def with_ten_minute(
    db: Connection, turbines: Sequence[Turbine], data: Hourly, *, as_measured: bool = False
) -> Hourly:
    values = no_samples(len(turbines), len(data.hours))
    _load(db, "ten_minute", turbines, (), data.hours, {"values": values})
    if not as_measured:
        _load(db, "stand_in", turbines, (), data.hours, {"ten_minute": values})
    return replace(data, ten_minute=values)


def save_stand_ins(
    db: Connection, turbines: Sequence[Turbine], data: Hourly, replaced: Mask, since: pd.Timestamp
) -> list[int]:
    """Keep the conditions of the turbines for which neighbours stood in, to lay over the measured.

    `data` and `replaced` are as `use_neighbours` left them. It gives the ids of the turbines that
    have such blocks from `since`, or had them.
    """
    chosen = _chosen("stand_in", [turbine.id for turbine in turbines], since)
    changed = set(db.scalars(sa.select(blocks.c.turbine_id).where(chosen).distinct()))
    db.execute(blocks.delete().where(chosen))
    for t in np.flatnonzero(replaced[:, data.hours >= since].any(axis=1)).tolist():
        first, last = data.hours[replaced[t] & (data.hours >= since)][[0, -1]]
        part = data.turbine(t).between(block_start(first), last + HOUR)
        assert part.ten_minute is not None
        arrays = {"values": part.values, "fault": part.fault, "ten_minute": part.ten_minute}
        _save(db, "stand_in", [turbines[t]], data.signals, part.hours, arrays, since)
        changed.add(turbines[t].id)
    return sorted(changed)


def save_performance(
    db: Connection, turbines: Sequence[Turbine], performance: Performance, since: pd.Timestamp
) -> None:
    """As one array, since a page reads many weeks."""
    _save(
        db,
        "performance",
        turbines,
        (),
        performance.days,
        {"values": performance.packed()},
        since,
        DAY,
    )


def has_performance(db: Connection, turbines: Sequence[Turbine], before: pd.Timestamp) -> bool:
    chosen = _chosen("performance", [turbine.id for turbine in turbines], BEGINNING)
    return db.scalar(sa.select(1).where(chosen, blocks.c.start < before).limit(1)) is not None


def load_performance(
    db: Connection, turbines: Sequence[Turbine], hours: pd.DatetimeIndex
) -> Performance:
    """Of the days that hold these hours."""
    names, days = tuple(turbine.name for turbine in turbines), days_of(hours)
    values = Performance.unknown(names, days).packed()
    _load(db, "performance", turbines, (), days, {"values": values}, DAY)
    return Performance.unpacked(names, days, values)


def save_wind(db: Connection, turbine: Turbine, wind: pd.DataFrame, since: pd.Timestamp) -> None:
    arrays = {name: wind[name].to_numpy()[None] for name in WIND_COLUMNS}
    _save(db, "wind", [turbine], (), pd.DatetimeIndex(wind.index), arrays, since)


def save_scores(
    db: Connection,
    turbines: Sequence[Turbine],
    scores: Scores,
    since: pd.Timestamp,
    learned_k: Floats | None = None,
) -> None:
    """`learned_k` is from `Detector.learned_k`."""
    arrays: Arrays = {"expected": scores.expected, "level": scores.level}
    if learned_k is not None and learned_k.any():
        arrays = {**arrays, "learned_k": np.broadcast_to(learned_k, scores.expected.shape)}
    if scores.spread_k is not None:
        arrays = {**arrays, "spread_k": scores.spread_k}
    _save(db, "scores", turbines, scores.signals, scores.hours, arrays, since)


def save_compared(
    db: Connection, turbines: Sequence[Turbine], scores: Scores, since: pd.Timestamp
) -> None:
    arrays = {"filtered_level": scores.filtered_level}
    _save(db, "filtered", turbines, scores.signals, scores.hours, arrays, since)
    assert scores.fleet is not None
    _save(db, "fleet", turbines, scores.signals, scores.fleet.days, scores.fleet.arrays, since, DAY)


def save_breaches(
    db: Connection, turbines: Sequence[Turbine], breaches: Breaches, since: pd.Timestamp
) -> None:
    _save(db, "breaches", turbines, breaches.columns, breaches.hours, breaches.arrays, since)


def load_breaches(db: Connection, turbines: Sequence[Turbine], into: Breaches) -> None:
    _load(db, "breaches", turbines, into.columns, into.hours, into.arrays)


def lacks_breaches(db: Connection, turbines: Sequence[Turbine]) -> bool:
    """The farm was never checked against limits and rules, as under an earlier release."""
    chosen = _chosen("breaches", [turbine.id for turbine in turbines], BEGINNING)
    return db.scalar(sa.select(1).where(chosen).limit(1)) is None


def monitored_by(
    db: Connection, farm: Farm, detector: Detector
) -> tuple[list[Turbine], tuple[Signal, ...]]:
    """The turbines and signals to load for a detector, in its order."""
    known = turbines_of(db, farm.id)
    names, signals = detector.coverage(list(known), scanned_signals(farm.config))
    return [known[name] for name in names], signals


def forget(db: Connection, turbine: Turbine, since: pd.Timestamp) -> None:
    db.execute(blocks.delete().filter_by(turbine_id=turbine.id).where(blocks.c.start >= since))


def load_hourly(
    db: Connection,
    turbines: Sequence[Turbine],
    signals: Sequence[Signal],
    hours: pd.DatetimeIndex,
    *,
    as_measured: bool = False,
) -> Hourly:
    """With the neighbours' conditions in place of faulty ones, unless `as_measured`."""
    data = Hourly.blank([turbine.name for turbine in turbines], hours, signals)
    data.fault[:] = MaskReason.MISSING  # stays for a signal that a block does not hold
    arrays = {"values": data.values, "state": data.state, "fault": data.fault}
    _load(db, "hourly", turbines, signals, hours, arrays)
    if not as_measured and compared_signals(data.signals):
        _load(db, "stand_in", turbines, signals, hours, arrays)
    data.fault[~data.producing] = MaskReason.NONE
    return data


def load_wind(db: Connection, turbine: Turbine, hours: pd.DatetimeIndex) -> pd.DataFrame:
    arrays = {name: np.full((1, len(hours)), np.nan, np.float32) for name in WIND_COLUMNS}
    _load(db, "wind", [turbine], (), hours, arrays)
    return pd.DataFrame({name: values[0] for name, values in arrays.items()}, hours)


def load_scores(
    db: Connection,
    turbines: Sequence[Turbine],
    signals: Sequence[Signal],
    hours: pd.DatetimeIndex,
    data: Hourly | None = None,
    *,
    with_spread: bool = False,
    filtered_of: int | None = None,
    learned_k: Floats | None = None,
) -> Scores:
    """Of the monitored among `signals`. Pass the hourly `data` if it is loaded already.

    With `filtered_of`, only so many of the first turbines get their `filtered_level`. With a
    detector's `learned_k`, what earlier models expected is moved to the levels that it has learned.
    """
    signals = tuple(signal for signal in signals if signal.monitored)
    data = data or load_hourly(db, turbines, signals, hours)
    shape = len(turbines), len(hours), len(signals)
    expected = time_series(shape, np.nan)
    level, filtered = time_series(shape, 0, np.int8), time_series(shape, 0, np.int8)
    arrays: Arrays = {"expected": expected, "level": level}
    spread_k = expected.copy("K") if with_spread else None
    if spread_k is not None:
        arrays = {**arrays, "spread_k": spread_k}
    if learned_k is not None:
        arrays = {**arrays, "learned_k": time_series(shape, 0)}
    _load(db, "scores", turbines, signals, hours, arrays)
    if learned_k is not None:
        expected += learned_k - arrays["learned_k"]
    _load(db, "filtered", turbines[:filtered_of], signals, hours, {"filtered_level": filtered})
    return Scores(data.turbines, hours, signals, data.measured, expected, level, filtered, spread_k)


def load_comparison(db: Connection, turbines: Sequence[Turbine], scores: Scores) -> FleetComparison:
    """What the fleet stage said of the days of these scores."""
    days = days_of(scores.hours)
    fleet = FleetComparison.unknown(days, (len(turbines), len(days), len(scores.signals)))
    _load(db, "fleet", turbines, scores.signals, days, fleet.arrays, DAY)
    return fleet


def _save(
    db: Connection,
    kind: str,
    turbines: Sequence[Turbine],
    signals: Sequence[Signal],
    times: pd.DatetimeIndex,
    arrays: Arrays,
    since: pd.Timestamp,
    step: pd.Timedelta = HOUR,
) -> None:
    ids = [turbine.id for turbine in turbines]
    db.execute(blocks.delete().where(_chosen(kind, ids, since)))
    names = json.dumps([signal.signal for signal in signals])
    origin = times[0]
    first = (max(since, block_start(origin)) - origin) // step
    for offset in range(first, len(times), _BLOCK // step):
        start, span = origin + offset * step, slice(max(offset, 0), offset + _BLOCK // step)
        skipped = {"skipped": np.array(span.start - offset)}
        parts = (
            {k: np.ascontiguousarray(a[t, span]) for k, a in arrays.items()}
            for t in range(len(ids))
        )
        rows = [
            {
                "turbine_id": turbine_id,
                "kind": kind,
                "start": start,
                "signals": names,
                "content": safetensors.numpy.save(part | skipped),
            }
            for turbine_id, part in zip(ids, parts, strict=True)
        ]
        db.execute(blocks.insert(), rows)


def _load(
    db: Connection,
    kind: str,
    turbines: Sequence[Turbine],
    signals: Sequence[Signal],
    times: pd.DatetimeIndex,
    into: Arrays,
    step: pd.Timedelta = HOUR,
) -> None:
    rows_of = {turbine.id: t for t, turbine in enumerate(turbines)}
    columns: dict[str, tuple[Any, Any]] = {}
    # In seconds, since making a Timestamp would cost a third of what reading the block does.
    start_s = sa.cast(sa.extract("epoch", blocks.c.start), sa.BigInteger)
    query = sa.select(blocks.c.turbine_id, start_s, blocks.c.signals, blocks.c.content)
    query = query.where(_chosen(kind, list(rows_of), block_start(times[0])))
    query = query.where(blocks.c.start <= times[-1])
    if len(times) * len(turbines) > 500_000:
        query = query.execution_options(yield_per=500)  # not all of it in memory twice
    origin_s, step_s, count = int(times[0].timestamp()), int(step.total_seconds()), len(times)
    for turbine_id, start, names, content in db.execute(query):
        block = safetensors.numpy.load(content)
        if names not in columns:
            columns[names] = _matching(json.loads(names), signals)
        held, wanted = columns[names]
        offset = (start - origin_s) // step_s + int(block["skipped"])
        for name, target in into.items():
            if (
                name not in block
            ):  # such as a spread, from a model that has none; a stand-in's state
                continue
            part = block[name][max(-offset, 0) : max(count - offset, 0)]
            place = target[rows_of[turbine_id], max(offset, 0) :][: len(part)]
            if part.ndim != 2:
                place[:] = part
            else:
                place[:, wanted] = part[:, held]


def _matching(names: list[str], signals: Sequence[Signal]) -> tuple[Any, Any]:
    """Where the wanted signals are in a block, and where they go."""
    if names == [signal.signal for signal in signals]:
        return slice(None), slice(None)
    wanted = [s for s, signal in enumerate(signals) if signal.signal in names]
    return np.array([names.index(signals[s].signal) for s in wanted], int), np.array(wanted, int)


def _chosen(kind: str, ids: list[int], since: pd.Timestamp) -> sa.ColumnElement[bool]:
    return blocks.c.turbine_id.in_(ids) & (blocks.c.kind == kind) & (blocks.c.start >= since)
