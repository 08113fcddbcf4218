"""Alerts on performance: their rate on untouched data, and the injected faults that they find."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import trailing_sum
from rotorwatch.availability.stops import list_stops
from rotorwatch.availability.timeline import build_timeline
from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds.recurring_stops import STOPS
from rotorwatch.detection.alerts.performance.stage import MEMORY_DAYS
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.performance.reference import LOOK_BACK_DAYS
from rotorwatch.detection.performance.running import whole_days
from rotorwatch.evaluation.intervals import Estimate, poisson, wilson
from rotorwatch.evaluation.performance_faults import (
    FAULT_DAYS,
    FAULTS,
    PerformanceFault,
    with_fault,
)
from rotorwatch.progress import OnProgress, counted, silent
from rotorwatch.triage.outcomes import WARNING_DAYS

SOON_DAYS = 30
CLOSE_ENOUGH = 0.2  # of the true lost energy
_WHOLE = 0.9  # of its hours a turbine must have data in, for a fault to be put there
_MIN_ENERGY_MWH = 1.0


@dataclass(frozen=True)
class FaultsFound:
    name: str
    cases: int
    soon: Estimate  # share found within SOON_DAYS
    at_all: Estimate  # within FAULT_DAYS
    rightly: Estimate  # found, and the turbine got no other new alert
    median_days: float
    energy_error: float  # of the summed lost energy of the cases found, as a share of the truth
    energy_close: Estimate  # share of those cases that are CLOSE_ENOUGH
    elsewhere: int  # new alerts on other turbines


@dataclass(frozen=True)
class Preceded:
    """Of the logged failures of one component: after any alert on performance of that turbine."""

    component: str
    failures: int
    preceded: int
    by_chance: float  # if the failures had come on any other monitored day and turbine


@dataclass(frozen=True)
class PerformanceEvaluation:
    turbine_years: float
    alerts: dict[str, int]  # by kind, on the untouched data
    per_turbine_year: Estimate
    injected: tuple[FaultsFound, ...]
    logged: tuple[Preceded, ...]


def evaluate_performance(
    farm: CleanFarm,
    detector: Detector,
    cases: int,
    seed: int,
    faults: Sequence[PerformanceFault] = FAULTS,
    on_progress: OnProgress = silent,
) -> PerformanceEvaluation | None:
    """None if the detector has no power curves."""
    if (found := detector.measure(farm.data, farm.status)) is None:
        return None
    run = _Untouched(farm, detector, found)
    watched = (found.hours > 0) & np.asarray(found.days >= detector.train_until)
    years = float(watched.sum() / 365)
    kinds = ("underperformance", "sensor", "control", "recurring_stops")
    tried = (run.inject(f, cases, seed) for f in counted(faults, "Injecting losses", on_progress))
    return PerformanceEvaluation(
        years,
        {kind: sum(alert.kind == kind for alert in run.alerts) for kind in kinds},
        poisson(len(run.alerts), years),
        tuple(each for each in tried if each.cases),
        tuple(run.preceded(watched)),
    )


class _Untouched:
    def __init__(self, farm: CleanFarm, detector: Detector, found: Performance) -> None:
        self._farm, self._detector, self._found = farm, detector, found
        self._data, self._end = whole_days(farm.data, found.turbines), farm.data.hours[-1] + HOUR
        timeline = build_timeline(farm.data, farm.status, detector, found, farm.config)
        self._stops = list_stops(timeline)
        self.alerts, _ = detector.raise_alerts(
            farm.data, None, farm.failures, performance=found, stops=self._stops
        )

    def inject(self, fault: PerformanceFault, cases: int, seed: int) -> FaultsFound:
        found = self._found
        whole = trailing_sum(found.hours[..., None], FAULT_DAYS)[..., 0] >= _WHOLE * 24 * FAULT_DAYS
        ends = found.days + DAY
        whole &= np.asarray(
            (ends - FAULT_DAYS * DAY >= self._detector.train_until) & (ends <= self._end)
        )
        places = np.argwhere(whole & (self._data.position(fault.quantity) is not None))
        rng = np.random.default_rng([seed, FAULTS.index(fault)])
        drawn = places[rng.permutation(len(places))[:cases]]
        rows = [row for t, d in drawn if (row := self._trial(fault, t, ends[d], rng))]
        days, alone, said, truth, elsewhere = np.reshape(rows, (-1, 5)).T
        hit = ~np.isnan(days)
        priced = hit & (truth >= _MIN_ENERGY_MWH)
        close = np.abs(said[priced] / truth[priced] - 1) <= CLOSE_ENOUGH
        flags = days <= SOON_DAYS, hit, hit * alone
        soon, at_all, rightly = (wilson(int(each.sum()), len(rows)) for each in flags)
        return FaultsFound(
            fault.name,
            len(rows),
            soon,
            at_all,
            rightly,
            float(np.median(days[hit])) if hit.any() else np.nan,
            float(said[priced].sum() / truth[priced].sum() - 1) if priced.any() else np.nan,
            wilson(int(close.sum()), len(close)),
            int(elsewhere.sum()),
        )

    def _trial(
        self, fault: PerformanceFault, t: int, end: pd.Timestamp, rng: np.random.Generator
    ) -> tuple[float, ...] | None:
        """Days until found, whether alone, MWh said and truly lost, and alerts elsewhere. None if
        such an alert is open without the fault. Only the fault's days are measured again."""
        detector, start, status = self._detector, end - FAULT_DAYS * DAY, self._farm.status
        anyway = {
            (a.turbine, a.component)
            for a in self.alerts
            if a.raised_at <= end and (a.closed_at is None or a.closed_at > start)
        }
        place = self._found.turbines[t], fault.check.component
        if place in anyway:
            return None
        assert detector.performance
        rated_kw = float(detector.performance.reference.power_kw[t, 0, -1])
        data = self._data.between(start - LOOK_BACK_DAYS * DAY, end)
        data, lost_mwh = with_fault(data, fault, t, rated_kw, rng)
        changed = detector.measure(data, status[status["start"] < end])
        assert changed
        old = self._found.between(start - MEMORY_DAYS * DAY, end)
        values = old.packed()
        values[:, -FAULT_DAYS:] = changed.packed()[:, -FAULT_DAYS:]
        found = Performance.unpacked(old.turbines, old.days, values)
        stops, listed_mwh = self._stops[self._stops["start"] < end], None
        if fault.check is STOPS:
            anew = list_stops(build_timeline(data, status, detector, found, self._farm.config))
            anew, is_real = anew[anew["start"] >= start], stops["start"] >= start
            # The alert also counts the turbine's real stops, so they are taken off one by one.
            listed_mwh = _lost_by(anew, place[0]) - _lost_by(stops[is_real], place[0])
            stops = pd.concat([stops[~is_real], anew])
        alerts, _ = detector.raise_alerts(
            data, None, self._farm.failures, start, self.alerts, performance=found, stops=stops
        )
        new = [a for a in alerts if a.raised_at > start and (a.turbine, a.component) not in anyway]
        own = [a for a in new if (a.turbine, a.component) == place]
        on_turbine = sum(alert.turbine == place[0] for alert in new)
        days = (own[0].raised_at - start) / DAY if own else np.nan
        said_mwh = sum(alert.lost_mwh or 0 for alert in own) if listed_mwh is None else listed_mwh
        return days, on_turbine == len(own), said_mwh, lost_mwh, len(new) - on_turbine

    def preceded(self, watched: np.ndarray) -> list[Preceded]:
        found, log = self._found, self._farm.failures
        warned = np.zeros_like(watched)
        for alert in self.alerts:
            warned[found.turbines.index(alert.turbine)] |= _warns(alert, found.days + DAY / 2)
        log = log[log["time"].between(self._detector.train_until, self._end)]
        rows = []
        for component, own in log[log["turbine"].isin(found.turbines)].groupby("component"):
            hits = sum(
                any(a.turbine == turbine and _warns(a, time) for a in self.alerts)
                for turbine, time in zip(own["turbine"], own["time"], strict=True)
            )
            chance = len(own) * float(warned[watched].mean())
            rows.append(Preceded(str(component), len(own), hits, chance))
        return rows


def _lost_by(stops: pd.DataFrame, turbine: str) -> float:
    return float(stops.loc[stops["turbine"] == turbine, "lost_mwh"].sum())


def _warns(alert: Alert, failed_at: pd.Timestamp | pd.DatetimeIndex) -> np.ndarray:
    lead_days = np.asarray((failed_at - alert.raised_at) / DAY)
    return (lead_days > 0) & (lead_days <= WARNING_DAYS)
