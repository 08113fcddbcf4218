"""Components' lives as runs of NBM residuals, for the RUL regressors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, ratio
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.replacements import is_failure
from rotorwatch.prognosis.excess import DailyExcess, day_number, day_numbers
from rotorwatch.prognosis.sequence import Run
from rotorwatch.prognosis.track_record import TrackRecord

STEP_DAYS = 5
CAP_DAYS = 125  # Hes's: a longer life counts as this
_LEAD_DAYS = 200  # a run starts this long before its first alert, or else its failure
_MIN_HOURS = 6  # with a verdict, in a step
_RANKS = 3


@dataclass(frozen=True)
class ComponentResiduals:
    """The NBM residuals of one component of one turbine, as features for the regressors.

    So that one model learns from the failures of all components, sensors are ranked hottest first
    and residuals are in shares of the component's limit. `code` is the component, one-hot.
    """

    excess: DailyExcess
    hour_ends: Floats
    total_k: Floats  # (hour + 1, sensor): the running sum of the residuals
    hours: Floats  # and their running count
    limit_k: float
    code: Floats

    @classmethod
    def of(cls, history: History, turbine: str, component: str) -> Self:
        scores, config = history.scores, history.config
        t, own = scores.turbines.index(turbine), scores.components[component]
        residual_k = scores.measured[t][:, own] - scores.expected[t][:, own]
        residual_k = np.pad(residual_k, ((1, 0), (0, 0)), constant_values=np.nan)
        return cls(
            DailyExcess.of(history, turbine, component),
            day_numbers((scores.hours + HOUR).to_series()),
            np.nancumsum(residual_k, axis=0, dtype=np.float64),
            np.cumsum(~np.isnan(residual_k), axis=0, dtype=np.float32),
            config.prognosis.limit_of(component),
            (np.array(config.components) == component).astype(np.float32),
        )

    def between(self, start: float, end: float) -> Floats:
        """(step, feature); the last step ends at `end`. Nothing from before a repair is read."""
        start = max(start, self.excess.last_repair(end), self.hour_ends[0] - 1 / 24)
        edges = end - STEP_DAYS * np.arange(max((end - start) // STEP_DAYS, 1), -1, -1)
        at = np.searchsorted(self.hour_ends, edges.clip(start), side="right")
        hours = np.diff(self.hours[at], axis=0)
        mean_k = ratio(np.diff(self.total_k[at], axis=0), np.where(hours >= _MIN_HOURS, hours, 0))
        ranks = np.arange(_RANKS).clip(max=mean_k.shape[1] - 1)
        hottest_k = -np.sort(-mean_k, axis=1)[:, ranks]
        day = np.searchsorted(self.excess.known_at, edges.clip(start), side="right")
        excess_k = np.where(
            np.diff(day) > 0, np.append(np.nan, self.excess.excess_k)[day[1:]], np.nan
        )
        shares = np.column_stack([hottest_k, excess_k]) / self.limit_k
        return np.column_stack([shares, np.tile(self.code, (len(shares), 1))]).astype(np.float32)

    def recent(self, now: float) -> Floats:
        return self.between(self.excess.start(now), now)


def runs_and_forecasts(history: History, record: TrackRecord) -> tuple[list[Run], list[Floats]]:
    """The lives that had an alert or a failure, and the input for each row of the record."""
    turbines, components = history.scores.turbines, history.config.components
    places = [
        (turbines[t], components[c]) for t, c in zip(record.turbine, record.component, strict=True)
    ]
    lives: dict[tuple[str, str], dict[float, tuple[float, float, bool]]] = {}
    for turbine, component, at in _logged_failures(history):
        lives.setdefault((turbine, component), {})[at] = at - _LEAD_DAYS, at, True
    part = record.part
    for rows in (np.flatnonzero(part == each) for each in np.unique(part)):
        made_at, at, failed = record.made_at[rows], record.ended_at[rows[0]], record.failed[rows[0]]
        end = at if failed else min(at, made_at.max() + CAP_DAYS)
        lives.setdefault(places[rows[0]], {})[at] = made_at.min() - _LEAD_DAYS, end, bool(failed)

    runs, inputs = [], dict[int, Floats]()
    for place, own in lives.items():
        errors = ComponentResiduals.of(history, *place)
        for start, end, fails in own.values():
            if has_verdict(steps := errors.between(start, end)):
                runs.append(Run(steps, fails, place[0]))
        inputs |= {n: errors.recent(record.made_at[n]) for n, p in enumerate(places) if p == place}
    return runs, [inputs[n] for n in range(len(places))]


def has_verdict(steps: Floats) -> bool:
    return bool(np.isfinite(steps[:, 0]).any())


def _logged_failures(history: History) -> list[tuple[str, str, float]]:
    if history.config.prognosis.learn_from != "logged":
        return []
    scores, log = history.scores, history.failures
    own = log[
        is_failure(history).to_numpy(bool)
        & log["turbine"].isin(scores.turbines)
        & log["component"].isin(list(scores.components))
        & log["time"].between(scores.hours[0], scores.hours[-1] + HOUR)
    ]
    return [(t, c, day_number(at)) for t, c, at in own[["turbine", "component", "time"]].to_numpy()]
