"""Logged failures against the alerts before them, beside never alerting and alerting at random.

Savings follow the rule used with EDP's data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, anywhere, observed_median
from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import HOUR, MaskReason, State
from rotorwatch.detection.alerts.alert import Alert, in_order
from rotorwatch.detection.training import train
from rotorwatch.evaluation import intervals
from rotorwatch.evaluation.alert_rate import MonitoredTime, time_in_alert
from rotorwatch.evaluation.costs import Costs
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.evaluation.intervals import DRAWS, Estimate, mean_of_draws
from rotorwatch.progress import OnProgress, counted, silent
from rotorwatch.triage.outcomes import WARNING_DAYS, Warnings, times_of, warnings_of


@dataclass(frozen=True)
class LoggedFailure:
    """One logged failure."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    lead_days: float  # of the earliest warning; NaN if it was missed
    is_open_on_eve: bool = False
    is_recent: bool = False  # a warning was raised in the `WARNING_DAYS` before


@dataclass(frozen=True)
class WarningMetrics:
    """How well one set of alerts warned of the logged failures."""

    hits: float
    share_hit: Estimate
    lead_days: Estimate  # the median
    unexplained_per_turbine_year: Estimate
    time_in_alert: Estimate
    savings: Estimate  # NaN without costs


@dataclass(frozen=True)
class FailureLogMetrics:
    entries: tuple[LoggedFailure, ...]
    left_out: int  # log entries outside the monitored turbines, components or time
    alerts: WarningMetrics
    never: WarningMetrics
    random: WarningMetrics  # the mean of many draws, and the range that holds 95 % of them
    p_value: float  # the share of those draws that hit as many failures or more


class _Log:
    """The failures in the monitored time, against which any set of alerts can be scored."""

    def __init__(
        self, failures: pd.DataFrame, monitored: MonitoredTime, costs: Mapping[str, Costs]
    ):
        self._numbers = {place: p for p, place in enumerate(monitored.places)}
        places = self.places(failures["turbine"].tolist(), failures["component"].tolist())
        timely = failures["time"].between(monitored.hours[0], monitored.hours[-1] + HOUR)
        self.table = failures.assign(place=places)[timely & (places >= 0)].sort_values("time")
        self._place, self._time = self.table["place"].to_numpy(), pd.Index(self.table["time"])
        free = Costs(0, 0, 0)
        self._costs = np.array([astuple(costs.get(name, free)) for _, name in monitored.places]).T

    def places(self, turbines: Sequence[str], components: Sequence[str]) -> Ints:
        keys = zip(turbines, components, strict=True)
        return np.array([self._numbers.get(key, -1) for key in keys], int)

    def warnings(self, place: Ints, raised_at: pd.Index, closed_at: pd.Index) -> Warnings:
        return warnings_of(place[:, None] == self._place, raised_at, closed_at, self._time)

    def score(
        self, place: Ints, raised_at: pd.Index, closed_at: pd.Index
    ) -> tuple[Floats, int, Floats]:
        """The lead of each failure, the number of unexplained alerts, and each place's savings."""
        leads = self.warnings(place, raised_at, closed_at).lead_days
        lead_days = np.fmax.reduce(leads, axis=0, initial=np.nan)
        unexplained = place[np.isnan(leads).all(axis=1)]
        replacement, repair, inspection = self._costs
        gain = (replacement - repair)[self._place] * np.minimum(lead_days / WARNING_DAYS, 1)
        gain = np.where(np.isnan(lead_days), -replacement[self._place], gain)
        wasted = np.bincount(unexplained, minlength=len(inspection)) * inspection
        return lead_days, len(unexplained), np.bincount(self._place, gain, len(wasted)) - wasted


def score_against_log(
    alerts: Sequence[Alert],
    failures: pd.DataFrame,
    monitored: MonitoredTime,
    costs: Mapping[str, Costs] | None = None,
) -> FailureLogMetrics:
    """Hits, lead times and savings of the alerts on heat, by the rule used with EDP's data.

    A hit, as `warnings_of` defines it, saves (replacement - repair) x lead / 60 days, with a lead
    of 60 at most. A miss costs a replacement, and an unexplained alert an inspection.
    """
    log, alerts = _Log(failures, monitored, costs or {}), monitored.heat(alerts)

    def placed(alerts: Sequence[Alert]) -> tuple[Ints, pd.Index, pd.Index]:
        places = log.places([a.turbine for a in alerts], [a.component for a in alerts])
        return places, *times_of(alerts)

    def record(alerts: Sequence[Alert]) -> tuple[WarningMetrics, Floats]:
        lead_days, unexplained, savings = log.score(*placed(alerts))
        leads = lead_days[~np.isnan(lead_days)]
        return WarningMetrics(
            len(leads),
            intervals.wilson(len(leads), len(lead_days)),
            intervals.bootstrap(leads, np.median),
            intervals.poisson(unexplained, monitored.turbine_years),
            time_in_alert(alerts, monitored),
            intervals.bootstrap(savings, np.sum) if costs else Estimate(),
        ), lead_days

    ours, lead_days = record(alerts)
    random, random_hits = _at_random(log, alerts, monitored, priced=bool(costs))
    is_recent, is_open, _ = log.warnings(*placed(alerts))
    rows = log.table[["turbine", "component", "time", "remarks"]].assign(
        lead_days=lead_days, is_open_on_eve=anywhere(is_open, 0), is_recent=anywhere(is_recent, 0)
    )
    entries = tuple(LoggedFailure(*row) for row in rows.itertuples(index=False))
    p_value = float(np.mean(random_hits >= ours.hits))
    return FailureLogMetrics(
        entries, len(failures) - len(entries), ours, record([])[0], random, p_value
    )


def _at_random(
    log: _Log, alerts: Sequence[Alert], monitored: MonitoredTime, priced: bool
) -> tuple[WarningMetrics, Ints]:
    """As many alerts, open for as long, anywhere in the monitored time; and each draw's hits."""
    cells = np.flatnonzero(monitored.mask)
    drawn = np.random.default_rng(0).choice(cells, (DRAWS, len(alerts)))
    places, hours = np.divmod(drawn, len(monitored.hours))
    raised_at, closed_at = times_of(alerts)
    open_for = pd.TimedeltaIndex(closed_at.fillna(monitored.hours[-1] + HOUR) - raised_at)
    scored = [
        log.score(p, monitored.hours[h], monitored.hours[h] + open_for)
        for p, h in zip(places, hours, strict=True)
    ]
    lead_days, unexplained, savings = (np.array(each) for each in zip(*scored, strict=True))
    hits = (~np.isnan(lead_days)).sum(axis=1)
    any_logged = len(log.table) > 0
    return WarningMetrics(
        float(hits.mean()),
        mean_of_draws(hits / len(log.table) if any_logged else []),
        mean_of_draws(observed_median(lead_days, axis=1) if any_logged else []),
        mean_of_draws(unexplained / monitored.turbine_years),
        Estimate(time_in_alert(alerts, monitored).value),
        mean_of_draws(savings.sum(axis=1) if priced else []),
    ), hits


def leave_one_out(
    farm: CleanFarm, on_progress: OnProgress = silent
) -> tuple[tuple[Alert, ...], MonitoredTime]:
    """Each turbine's alerts from the run that left it out, and the time that they cover.

    This tests the training period's failures too. Models need a turbine's own offsets, so the one
    left out gives its first weeks; the others give their whole record, their future included.
    """
    data, alerts = farm.data, list[Alert]()
    monitored = MonitoredTime.of(data, data.hours[0])
    first_hours = 2 * farm.config.training.min_hours
    starts = (data.producing.cumsum(axis=1) <= first_hours).sum(axis=1)
    for t, turbine in counted(list(enumerate(data.turbines)), "Leaving one out", on_progress):
        own = [p for p, place in enumerate(monitored.places) if place[0] == turbine]
        monitored.mask[own, : starts[t]] = False
        if starts[t] < len(data.hours):
            alerts += _left_out(farm, t, int(starts[t]))
    return in_order(alerts), monitored


def _left_out(farm: CleanFarm, t: int, start: int) -> list[Alert]:
    data, turbine, since = farm.data, farm.data.turbines[t], farm.data.hours[start]
    hidden = np.zeros(data.state.shape, bool)
    hidden[t, start:] = True
    seen = replace(
        data,
        values=np.where(hidden[..., None], np.float32(np.nan), data.values),
        state=np.where(hidden, np.int8(State.OFFLINE), data.state),
        fault=np.where(hidden[..., None], np.int8(MaskReason.NONE), data.fault),
    )

    def known(log: pd.DataFrame, time: str) -> pd.DataFrame:
        return log[(log["turbine"] != turbine) | (log[time] < since)]

    logs = known(farm.failures, "time"), known(farm.status, "start")
    detector = train(seen, *logs, farm.config, data.hours[-1] + HOUR)
    run = ReferenceRun.of(farm, replace(detector, train_until=since))
    return [alert for alert in run.alerts() if alert.turbine == turbine]
