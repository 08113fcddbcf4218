"""A farm read and cleaned: where a scan, an evaluation and a search all start."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from rotorwatch.cleaning.clean import clean, quality_table, scanned_signals
from rotorwatch.cleaning.hourly import Hourly, gather, hour_range
from rotorwatch.cleaning.settle import parse_date, require_signals, settle
from rotorwatch.cleaning.wind import farm_wind, wind_sample
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, empty_table
from rotorwatch.progress import OnProgress, counted, silent
from rotorwatch.reading import Source, read_failures, read_scada, read_status

Sources = Source | Sequence[Source]


@dataclass(frozen=True)
class Inputs:
    config: FarmConfig
    train_until: pd.Timestamp
    data: Hourly
    failures: pd.DataFrame
    status: pd.DataFrame
    quality: pd.DataFrame
    notes: tuple[str, ...]
    wind: pd.DataFrame = field(default_factory=lambda: farm_wind([]))


def prepare(
    scada: Sources,
    failures: Sources | None,
    status: Sources | None,
    config: FarmConfig,
    train_until: str | date | None,
    on_progress: OnProgress = silent,
    *,
    trained: bool = False,
) -> Inputs:
    """Read the SCADA and its logs, settle the training period, and clean every turbine.

    If a model is `trained` already, the data need not reach back before `train_until`.
    """
    on_progress("Reading", 0, 1)
    read = read_scada(_listed(scada), config)
    until = None if train_until is None else parse_date(train_until, config.timezone)
    if trained and until is not None:
        require_signals(config := read.config)
    else:
        config, until = settle(read.turbines, read.config, until)
    notes = list(read.notes)
    if train_until is None:
        notes.append(f"Learning from data before {until:%Y-%m-%d}; set --train-until to change it.")
    logs = []
    for sources, read_log, columns in (
        (failures, read_failures, FAILURE_COLUMNS),
        (status, read_status, STATUS_COLUMNS),
    ):
        log = None if sources is None else read_log(_listed(sources), config, list(read.turbines))
        logs.append(log.table if log else empty_table(columns))
        notes += log.notes if log else ()
    on_progress("Reading", 1, 1)

    samples = counted(read.turbines.items(), "Cleaning", on_progress)
    cleaned = [clean(turbine, frame, config) for turbine, frame in samples if len(frame)]
    parts = [part.hourly for part in cleaned]
    hours = hour_range(min(p.hours[0] for p in parts), max(p.hours[-1] for p in parts))
    if hours[-1] < until:
        raise InputError(
            f"Too little data: it ends on {hours[-1]:%Y-%m-%d}, so nothing is left to monitor "
            f"after training until {until:%Y-%m-%d}. A scan needs two months of data or more, "
            "and a --train-until before its end."
        )
    data = gather(parts, [part.turbines[0] for part in parts], hours, scanned_signals(config))
    quality = quality_table(pd.concat([read.quality, *(part.counts for part in cleaned)]))
    by_name = sorted(cleaned, key=lambda part: part.hourly.turbines)
    wind = farm_wind([part.wind for part in wind_sample(by_name)])
    return Inputs(config, until, data, logs[0], logs[1], quality, tuple(notes), wind)


def _listed(sources: Sources) -> Sequence[Source]:
    return sources if isinstance(sources, Sequence) and not isinstance(sources, str) else [sources]
