"""What each correction between a residual and an alert earns, as a Markdown table.

    python benchmarks/corrections.py [--only NAME ...] [--seeds 1 2]

Each row switches off one correction, trains anew and scans again. The columns are:

- EDP's 2017 after training on 2016: heat alerts on the untouched data, and ramps found that reach
  +5 K in 60 days.
- Simulated farms of 24 turbines and 900 days: heat alerts a turbine-year that lie on no fault.
- Simulated farms of 25 turbines after 45 days of training: heat alerts a turbine-year, and ramps
  found that reach +5 K in 30 days.

To be quick, several ramps share one scan, each on a turbine of its own, and the expected
temperatures stay as they were. So compare the rows with each other, and not with other tables.
The seeds are those for development, since the table decides which corrections stay.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import priorities
from edp_files import edp_files
from fleet import RAMP, simulated

from rotorwatch.cleaning.farm import CleanFarm, read_and_clean
from rotorwatch.detection import training
from rotorwatch.detection.alerts import calibration, channels, component, excess
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.changes import steps
from rotorwatch.detection.fleet import stage, whole_turbine
from rotorwatch.detection.scoring import air_response, scorer
from rotorwatch.evaluation.alert_rate import MonitoredTime
from rotorwatch.evaluation.faults import (
    FaultScenario,
    InjectedFault,
    draw_cases,
    inject,
)
from rotorwatch.evaluation.injection import ReferenceRun
from rotorwatch.farm.config import FarmConfig

_CASE_SEED = 1


def zeros(values: np.ndarray, *_: object) -> np.ndarray:
    return np.zeros_like(values)


# What to put in place of what, to switch each off.
SWITCHES: dict[str, list[tuple[Any, str, Any]]] = {
    "None": [],
    "The fleet's share": [(stage.Fleet, "_shared", lambda _, peers_k, *rest: zeros(peers_k))],
    "The fleet model, after a short training": [(stage, "short_training_k", zeros)],
    "Service days": [(steps, "_of_services", lambda *_: ())],
    "Greasing": [(excess, "greasing_k", zeros)],
    "The whole turbine's share": [(whole_turbine, "rest_of_turbine", zeros)],
    "Drift": [(excess, "allowed_drift", zeros)],
    "A cooler reference is no heat": [(excess, "reference_agreement", lambda *_: 1)],
    "Baselines after repairs": [(scorer, "learn_baselines", lambda *_: [])],
    "Cooler than before its repair": [(component, "cooler_than_before", lambda *_: False)],
    "The fleet's response to the air": [(air_response, "_TOLERANCE", 1e6)],
    "Hot weeks left out of training": [(training, "screen", lambda _, healthy: healthy)],
    "Outliers left out of training": [(training, "outlier_days", lambda s, _: s.mean_k > np.inf)],
    "Steady sensors count for more": [(calibration, "sensor_trust", np.ones_like)],
    "Limits from a large fleet's spread": [(excess, "fleet_limit_k", lambda *_: np.nan)],
    "Limits drawn towards the fleet's": [(calibration, "_PRIOR_WINDOWS", 1e-9)],
    "Wider for held-out errors": [(training, "held_out_error_ratio", lambda *_: 1)],
    "Wider for the change between years": [(calibration, "_YEARLY_CHANGE_K", 0)],
    "Wider for unseen seasons": [(calibration, "_UNSEEN_SEASONS", 0)],
    "Wider for single sensors": [(channels, "_ONE_OF_SEVERAL", 1.001)],
    "Narrower once drift is known": [(calibration, "_DRIFT_RELIEF", 0)],
    "The budget goes to restless parts": [(calibration, "_SHARE_POWER", 0)],
}


def packs(cases: Sequence[InjectedFault], size: int) -> Iterator[list[InjectedFault]]:
    """Each on a turbine of its own, and with few on one component, so as not to move the fleet."""
    left = list(cases)
    while left:
        pack: list[InjectedFault] = []
        for case in left:
            alike = sum(case.component == other.component for other in pack)
            is_free = all(case.turbine != other.turbine for other in pack)
            if len(pack) < size and is_free and alike < max(size // 5, 1):
                pack.append(case)
        left = [case for case in left if case not in pack]
        yield pack


def ramps_found(run: ReferenceRun, ramp: FaultScenario, count: int, size: int) -> list[bool]:
    drawn = draw_cases(run.data, run.start, ramp, count, _CASE_SEED)
    found = []
    for pack in packs([case for case in drawn if case.counts(run.alerts())], size):
        data = run.data
        for case in pack:
            data = inject(data, case, run.detector.config)
        scores = replace(run.scores, measured=data.measured, changes=())
        scores = run.detector.compare(data, scores, run.failures)
        alerts, _ = run.detector.raise_alerts(data, scores, run.failures)
        found += [case.first_alert(alerts) is not None for case in pack]
    return found


def heat_alerts(run: ReferenceRun) -> int:
    return sum(kind_of(alert).is_heat for alert in run.alerts())


def without_samples(farm: CleanFarm) -> CleanFarm:
    """So that no power curve is learned."""
    return replace(farm, data=replace(farm.data, ten_minute=None))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    data = os.environ.get("ROTORWATCH_DATA", ".")
    parser.add_argument("--data", type=Path, default=Path(data), help="the folder that holds edp/")
    parser.add_argument("--only", nargs="+", default=list(SWITCHES), choices=list(SWITCHES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--cases", type=int, default=100, help="ramps in each cell")
    args = parser.parse_args()
    edp = without_samples(read_and_clean(*edp_files(args.data / "edp"), FarmConfig(), "2017-01-01"))
    long = [
        (without_samples(farm), faults) for farm, faults in map(priorities.simulated, args.seeds)
    ]
    short = [without_samples(simulated(25, seed)) for seed in args.seeds]
    print(
        "| Switched off | EDP: alerts | Ramps, % | Simulated: alerts | Short: alerts | Ramps, % |"
    )
    print("|---|--:|--:|--:|--:|--:|")
    for name in args.only:
        with ExitStack() as patches:
            for owner, attribute, stand_in in SWITCHES[name]:
                patches.enter_context(patch.object(owner, attribute, stand_in))
            real, runs = ReferenceRun.of(edp), list(map(ReferenceRun.of, short))
            tallies = (priorities.counts(ReferenceRun.of(farm), faults)[0] for farm, faults in long)
            years = sum(MonitoredTime.of(run.data, run.start).turbine_years for run in runs)
            hits = [hit for r in runs for hit in ramps_found(r, RAMP, args.cases // len(runs), 10)]
            cells = (
                heat_alerts(real),
                f"{100 * np.mean(ramps_found(real, FaultScenario('ramp', 5), args.cases, 4)):.0f}",
                priorities.shares(sum(tallies, Counter()))[2],
                f"{sum(map(heat_alerts, runs)) / years:.2f}",
                f"{100 * np.mean(hits):.0f}",
            )
        print(f"| {name} | {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
