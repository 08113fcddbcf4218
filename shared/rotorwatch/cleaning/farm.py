"""The cleaning stage for a whole farm: where a scan, an evaluation and a search all start."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import pandas as pd

from rotorwatch.cleaning.clean import clean, quality_table, scanned_signals
from rotorwatch.cleaning.doubts import doubts_about
from rotorwatch.cleaning.hourly import Hourly, hour_range, no_samples
from rotorwatch.cleaning.neighbours import neighbour_notes, use_neighbours
from rotorwatch.cleaning.prerequisites import parse_date, require_signals, resolve_training
from rotorwatch.cleaning.stops import with_stops_from_scada
from rotorwatch.cleaning.wind import farm_wind, wind_sample
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.parallel import in_parallel
from rotorwatch.progress import OnProgress, silent, stage
from rotorwatch.reading.farm import RawFarm, Sources, read_farm


@dataclass(frozen=True)
class CleanFarm:
    config: FarmConfig  # with its columns and rated power
    train_until: pd.Timestamp
    data: Hourly
    failures: pd.DataFrame
    status: pd.DataFrame
    quality: pd.DataFrame
    notes: tuple[str, ...]
    wind: pd.DataFrame = field(default_factory=lambda: farm_wind([]))
    doubts: tuple[str, ...] = ()  # signs that the input was misread


def clean_farm(
    raw: RawFarm,
    train_until: str | date | None,
    on_progress: OnProgress = silent,
    *,
    trained: bool = False,
) -> CleanFarm:
    """Fix the training period and the rated power, and clean every turbine onto one hourly grid.

    Args:
        raw: From `read_farm`.
        train_until: The end of training. By default it is chosen from the record's length.
        on_progress: Is called as the turbines are cleaned.
        trained: A model exists, so the data need not reach back before `train_until`.

    Returns:
        Arrays of turbine, hour and signal, with a count of what was masked and why.
    """
    read, config = raw.scada, raw.scada.config
    until = None if train_until is None else parse_date(train_until, config.timezone)
    if trained and until is not None:
        require_signals(config)
    else:
        config, until = resolve_training(read.turbines, config, until)
    notes = list(read.notes)
    if train_until is None:
        notes.append(f"Learning from data before {until:%Y-%m-%d}; set --train-until to change it.")
    notes += dict.fromkeys(raw.log_notes)  # both logs may give the same note

    assert read.span is not None
    hours, turbines = hour_range(*read.span), tuple(read.turbines)
    if hours[-1] < until:
        raise InputError(
            f"Too little data: it ends on {hours[-1]:%Y-%m-%d}, so nothing is left to monitor "
            f"after training until {until:%Y-%m-%d}. A scan needs two months of data or more, "
            "and a --train-until before its end."
        )
    data = Hourly.blank(turbines, hours, scanned_signals(config))
    data = replace(data, ten_minute=no_samples(len(turbines), len(hours)))

    def one(turbine: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        cleaned = clean(turbine, read.turbines[turbine], config)
        data.put(cleaned.hourly)
        return cleaned.counts, cleaned.wind

    on_progress("Cleaning", 0, len(turbines))
    counts, winds = zip(*in_parallel(one, turbines, partial(on_progress, "Cleaning")), strict=True)
    use_neighbours(data, config)
    notes += neighbour_notes(data)
    logged = {
        "failure": set(raw.failures["turbine"]),
        "status": set(raw.status["turbine"].unique()),
    }
    doubts = doubts_about(data, raw.status, logged, config)
    quality = quality_table(pd.concat([read.quality, *counts]))
    wind = farm_wind(wind_sample(winds))
    status, told = with_stops_from_scada(
        raw.status, zip(turbines, winds, strict=True), config, until
    )
    return CleanFarm(
        config, until, data, raw.failures, status, quality, (*notes, *told), wind, doubts
    )


def read_and_clean(
    scada: Sources,
    failures: Sources | None,
    status: Sources | None,
    config: FarmConfig,
    train_until: str | date | None,
    on_progress: OnProgress = silent,
) -> CleanFarm:
    """The first two stages, for callers that train in their own way."""
    with stage("Reading", on_progress):
        raw = read_farm(scada, failures, status, config)
    return clean_farm(raw, train_until, on_progress)
