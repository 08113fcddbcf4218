"""Logged failures against the alerts before them, beside never alerting and alerting at random."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, observed_median
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.evaluation import intervals
from rotorwatch.evaluation.burden import Watched, burden
from rotorwatch.evaluation.costs import Costs
from rotorwatch.evaluation.intervals import DRAWS, Estimate, mean_of_draws
from rotorwatch.report.failure_matching import WARNING_DAYS, lead_times


@dataclass(frozen=True)
class Entry:
    """One logged failure."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    lead_days: float  # NaN if it was missed


@dataclass(frozen=True)
class Record:
    """How one way of alerting did."""

    hits: float
    share_hit: Estimate
    lead_days: Estimate  # the median
    unexplained_per_turbine_year: Estimate
    time_in_alert: Estimate
    savings: Estimate  # NaN without costs


@dataclass(frozen=True)
class Logged:
    entries: tuple[Entry, ...]
    left_out: int  # log entries outside the monitored turbines, components or time
    alerts: Record
    never: Record
    random: Record  # the mean of many draws, and the range that holds 95 % of them
    p_value: float  # the share of those draws that hit as many failures or more


class _Log:
    """The failures in the monitored time, against which any set of alerts can be scored."""

    def __init__(self, failures: pd.DataFrame, watched: Watched, costs: Mapping[str, Costs]):
        self._numbers = {place: p for p, place in enumerate(watched.places)}
        places = self.places(failures["turbine"].tolist(), failures["component"].tolist())
        timely = failures["time"].between(watched.hours[0], watched.hours[-1] + HOUR)
        self.table = failures.assign(place=places)[timely & (places >= 0)].sort_values("time")
        self._place, self._time = self.table["place"].to_numpy(), pd.Index(self.table["time"])
        free = Costs(0, 0, 0)
        self._costs = np.array([astuple(costs.get(name, free)) for _, name in watched.places]).T

    def places(self, turbines: Sequence[str], components: Sequence[str]) -> Ints:
        keys = zip(turbines, components, strict=True)
        return np.array([self._numbers.get(key, -1) for key in keys], int)

    def score(self, place: Ints, raised_at: pd.Index) -> tuple[Floats, int, Floats]:
        """The lead of each failure, the number of unexplained alerts, and each place's savings."""
        leads = lead_times(place[:, None] == self._place, raised_at, self._time)
        warns = (leads > 0) & ((leads > 0).cumsum(axis=1) == 1)  # of the next failure only
        lead_days = np.fmax.reduce(np.where(warns, leads, np.nan), axis=0, initial=np.nan)
        unexplained = place[~warns.any(axis=1)]
        replacement, repair, inspection = self._costs
        gain = (replacement - repair)[self._place] * lead_days / WARNING_DAYS
        gain = np.where(np.isnan(lead_days), -replacement[self._place], gain)
        wasted = np.bincount(unexplained, minlength=len(inspection)) * inspection
        return lead_days, len(unexplained), np.bincount(self._place, gain, len(wasted)) - wasted


def against_log(
    alerts: Sequence[Alert],
    failures: pd.DataFrame,
    watched: Watched,
    costs: Mapping[str, Costs] | None = None,
) -> Logged:
    """A hit is an overheating alert on the right turbine and component, raised in the 60 days
    before the entry. A hit saves (replacement - repair) x lead / 60 days; a miss costs a
    replacement, and an unexplained alert an inspection."""
    log, alerts = _Log(failures, watched, costs or {}), watched.overheating(alerts)

    def record(alerts: Sequence[Alert]) -> tuple[Record, Floats]:
        places = log.places([a.turbine for a in alerts], [a.component for a in alerts])
        raised_at = pd.DatetimeIndex([alert.raised_at for alert in alerts])
        lead_days, unexplained, savings = log.score(places, raised_at)
        leads = lead_days[~np.isnan(lead_days)]
        return Record(
            len(leads),
            intervals.wilson(len(leads), len(lead_days)),
            intervals.bootstrap(leads, np.median),
            intervals.poisson(unexplained, watched.turbine_years),
            burden(alerts, watched).time_in_alert,
            intervals.bootstrap(savings, np.sum) if costs else Estimate(),
        ), lead_days

    ours, lead_days = record(alerts)
    random, random_hits = _at_random(log, alerts, watched, priced=bool(costs))
    rows = log.table[["turbine", "component", "time", "remarks"]].assign(lead_days=lead_days)
    entries = tuple(Entry(*row) for row in rows.itertuples(index=False))
    p_value = float(np.mean(random_hits >= ours.hits))
    return Logged(entries, len(failures) - len(entries), ours, record([])[0], random, p_value)


def _at_random(
    log: _Log, alerts: Sequence[Alert], watched: Watched, priced: bool
) -> tuple[Record, Ints]:
    """As many alerts, open for as long, anywhere in the watched time; and each draw's hits."""
    cells = np.flatnonzero(watched.mask)
    drawn = np.random.default_rng(0).choice(cells, (DRAWS, len(alerts)))
    places, hours = np.divmod(drawn, len(watched.hours))
    scored = [log.score(p, watched.hours[h]) for p, h in zip(places, hours, strict=True)]
    lead_days, unexplained, savings = (np.array(each) for each in zip(*scored, strict=True))
    hits = (~np.isnan(lead_days)).sum(axis=1)
    any_logged = len(log.table) > 0
    return Record(
        float(hits.mean()),
        mean_of_draws(hits / len(log.table) if any_logged else []),
        mean_of_draws(observed_median(lead_days, axis=1) if any_logged else []),
        mean_of_draws(unexplained / watched.turbine_years),
        Estimate(burden(alerts, watched).time_in_alert.value),
        mean_of_draws(savings.sum(axis=1) if priced else []),
    ), hits
