"""A replay, from the files to its figures."""

from dataclasses import dataclass
from datetime import date
from statistics import fmean

import pandas as pd

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.evaluation.replay.eves import TESTED, Eve, eves_at, part_days
from rotorwatch.evaluation.replay.walk import first_training, walk
from rotorwatch.farm.config import FarmConfig
from rotorwatch.parallel import same_on_any_cores
from rotorwatch.progress import OnProgress, silent, stage
from rotorwatch.reading.farm import Sources, read_farm
from rotorwatch.triage.outcomes import WARNING_DAYS, eve_of, warned_of
from rotorwatch.wording import counted, percent

_YEAR_DAYS = 365


@dataclass(frozen=True)
class Replay:
    config: FarmConfig
    trainings: tuple[pd.Timestamp, ...]  # each model learned from the data before its time
    end: pd.Timestamp
    eves: tuple[Eve, ...]  # one for each log entry, in order of time
    alerts: tuple[Alert, ...]  # as they stood at the end
    turbine_years: float  # in which some temperature had a verdict
    time_in_alert: float  # the share of the parts' days with a heat alert open; NaN without any
    notes: tuple[str, ...]
    doubts: tuple[str, ...]  # signs that the input was misread

    @property
    def tested(self) -> list[Eve]:
        """The failures of parts that were monitored by then."""
        return [eve for eve in self.eves if eve.outcome in TESTED]

    @property
    def heat_alerts(self) -> list[Alert]:
        return [alert for alert in self.alerts if kind_of(alert).is_heat]

    def failures_after(self, alert: Alert) -> list[pd.Timestamp]:
        """The times of the log entries that the alert warned of."""
        part = alert.turbine, alert.component
        return warned_of(alert, [e.time for e in self.eves if (e.turbine, e.component) == part])

    @property
    def headline(self) -> str:
        if not (tested := self.tested):
            return "No logged failure falls on a monitored part in the time replayed"
        warned = sum(eve.outcome == "open" for eve in tested)
        return (
            f"A heat alert was open on the eve of {warned} of "
            f"{counted(len(tested), 'logged failure')}; chance would give "
            f"{sum(eve.chance or 0 for eve in tested):.1f}"
        )

    @property
    def figures(self) -> dict[str, str]:
        """The figures beside the headline, by their titles."""
        figures = {}
        if tested := self.tested:
            recent = sum(eve.recent_alert is not None for eve in tested)
            figures[f"Heat alert raised in the last {WARNING_DAYS} days"] = (
                f"{recent} of {len(tested)}"
            )
            rank = fmean(eve.rank or 0 for eve in tested)
            by_chance = fmean(((eve.turbines or 0) + 1) / 2 for eve in tested)
            figures["Mean rank of the turbine"] = f"{rank:.1f}; by chance {by_chance:.1f}"
        if self.turbine_years:
            figures["Time that a part was in a heat alert"] = percent(self.time_in_alert)
            count = len(self.heat_alerts)
            figures["Heat alerts"] = f"{count}, or {count / self.turbine_years:.1f} a turbine-year"
        return figures | {"Other alerts": str(len(self.alerts) - len(self.heat_alerts))}


@same_on_any_cores()
def replay(
    scada: Sources,
    failures: Sources | None,
    status: Sources | None,
    config: FarmConfig,
    train_until: str | date | None = None,
    on_progress: OnProgress = silent,
) -> Replay:
    """Monitor a farm's history with models that know only the past, and check the failure log.

    Args:
        scada: The SCADA export.
        failures: The log of failures and repairs.
        status: The turbines' status log.
        config: The farm's configuration. Its `schedule.retrain_days` says when to retrain.
        train_until: The end of the first training. By default it is as early as the data allows.
        on_progress: Is called with each stage's name, the steps done and their total.

    Returns:
        What stood on the eve of each log entry, and every alert.

    Raises:
        InputError: The input cannot be used, or is too short to train on.
    """
    until = None if train_until is None else parse_date(train_until, config.timezone).round("D")
    with stage("Reading", on_progress):
        raw = read_farm(scada, failures, status, config)
    farm, detector = first_training(raw, until, on_progress)
    notes = list(farm.notes)
    if config.rated_power_kw is None:
        notes.append(
            f"The rated power was taken as {farm.config.rated_power_kw:g} kW from the first "
            "training's data. If that is too low, set rated_power_kw in the configuration."
        )
    del raw  # the samples take several times the memory of their hourly means

    log = farm.failures.sort_values("time", kind="stable")
    eve_times, eves, trainings = eve_of(pd.DatetimeIndex(log["time"])), [], []
    for known in walk(farm, detector, eve_times, on_progress):
        trainings.append(known.detector.train_until)
        if (on_this_eve := eve_times == known.time).any():
            eves += eves_at(known, log[on_this_eve], farm)

    def untested(rows: pd.DataFrame) -> list[tuple[str, str, pd.Timestamp, str]]:
        return list(rows[["turbine", "component", "time", "remarks"]].itertuples(False, None))

    early = [
        Eve(*row, "before the first model") for row in untested(log[eve_times <= trainings[0]])
    ]
    late = [Eve(*row, "after the record") for row in untested(log[eve_times > known.time])]
    days = part_days(known.health, known.alerts)
    return Replay(
        farm.config,
        tuple(dict.fromkeys(trainings)),
        known.time,
        (*early, *eves, *late),
        known.alerts,
        len(days.drop_duplicates(["turbine", "day"])) / _YEAR_DAYS,
        float(days["in_alert"].mean()),
        (*notes, *known.notes),
        farm.doubts,
    )
