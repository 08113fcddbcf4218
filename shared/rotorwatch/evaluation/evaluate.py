"""An evaluation: every measurement in order, on one trained farm."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.diagnosis.history import History
from rotorwatch.errors import InputError
from rotorwatch.evaluation.alert_rate import AlertRate, MonitoredTime, alert_rate
from rotorwatch.evaluation.care import Care, care, farm_datasets
from rotorwatch.evaluation.costs import Costs
from rotorwatch.evaluation.diagnosis import DiagnosisAccuracy, diagnosis_accuracy
from rotorwatch.evaluation.faults import (
    RAMP_DAYS,
    REPORT_SEED,
    STANDARD_COMPONENTS,
    FaultScenario,
    draw_cases,
)
from rotorwatch.evaluation.indicators import IndicatorQuality, indicator_quality, runs_to_failure
from rotorwatch.evaluation.injection import (
    CONFIGURED,
    DetectionRate,
    ReferenceRun,
    by_component,
    run_cases,
)
from rotorwatch.evaluation.intervals import Estimate
from rotorwatch.evaluation.logged import FailureLogMetrics, leave_one_out, score_against_log
from rotorwatch.evaluation.performance import PerformanceEvaluation, evaluate_performance
from rotorwatch.evaluation.remaining_life import RulAccuracy, rul_accuracy
from rotorwatch.evaluation.unseen_turbines import UnseenTurbines, logged_cases, on_unseen_turbines
from rotorwatch.evaluation.zones import (
    FilterRemoval,
    HealthZones,
    ResidualErrors,
    removal,
    residual_errors,
    variants,
)
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.progress import OnProgress, counted, silent

CASES = 50  # of each scenario: a share found is then known to about 13 points either way
STANDARD = FaultScenario("ramp", 5)
SWEPT = (FaultScenario("ramp", 3), STANDARD, FaultScenario("ramp", 8))
STRICTNESSES = (0.5, 0.6, 0.7, 0.85, CONFIGURED, 1.25, 1.6, 2.0)
SCENARIOS = (
    FaultScenario("ramp", 2),
    *SWEPT,
    FaultScenario("ramp", 10),
    FaultScenario("step", 5),
    FaultScenario("load", 10),
    FaultScenario("ramp", 8, one_sensor=True),
    FaultScenario("ramp", 5, one_sensor=True),
    FaultScenario("hot", 12, days=14),
    FaultScenario("jump", 20, days=14),
    FaultScenario("stuck", 0, days=14),
    FaultScenario("dead", 0, days=14),
)


@dataclass(frozen=True)
class OperatingPoint:
    """Alert rate and faults found, with every limit multiplied by `strictness`."""

    strictness: float
    burden: AlertRate
    detection: DetectionRate


@dataclass(frozen=True)
class ScenarioResult:
    name: str
    scenario: FaultScenario
    drawn: int
    detection: DetectionRate
    by_component: dict[str, DetectionRate]
    lead_days: tuple[float, ...]  # of each case that was found
    curve: tuple[OperatingPoint, ...]


@dataclass(frozen=True)
class Evaluation:
    """The content of evaluation.json."""

    config: FarmConfig
    turbines: tuple[str, ...]
    monitored_from: pd.Timestamp
    monitored_until: pd.Timestamp
    injection_seed: int
    burden: AlertRate
    injected: tuple[ScenarioResult, ...]
    other_components: ScenarioResult | None  # the standard ramp, where the headline leaves it out
    diagnosis: tuple[DiagnosisAccuracy, ...]
    logged: FailureLogMetrics | None
    logged_leaving_one_out: FailureLogMetrics | None
    care: Care | None
    residuals: dict[str, ResidualErrors]
    filter: tuple[FilterRemoval, ...]
    indicator: IndicatorQuality
    unseen_turbines: UnseenTurbines | None  # diagnosis of the logged failures
    remaining_life: tuple[RulAccuracy, ...]
    notes: tuple[str, ...]
    performance: PerformanceEvaluation | None = None

    @property
    def standard(self) -> ScenarioResult | None:
        return next((each for each in self.injected if each.scenario == STANDARD), None)


def evaluate(
    farm: CleanFarm,
    *,
    cases: int = CASES,
    seed: int = REPORT_SEED,
    costs: Mapping[str, Costs] | None = None,
    leave_out: bool = False,
    on_progress: OnProgress = silent,
) -> Evaluation:
    """Train as a scan would, and measure on the period that follows.

    `cases` faults of each scenario are drawn from `seed`. `costs`, by component, adds savings.
    `leave_out` also trains once per turbine, to test the failures of the training period.
    """
    on_progress("Learning", 0, 1)
    run = ReferenceRun.of(farm)
    on_progress("Learning", 1, 1)
    monitored, failures = MonitoredTime.of(run.data, run.start), farm.failures
    # Each case measures the whole fleet again, so these get half as many.
    performance = evaluate_performance(
        farm, run.detector, -(-cases // 2), seed, on_progress=on_progress
    )
    if not monitored.places and performance:
        return _without_heat(run, farm, seed, performance)
    if not monitored.places:
        raise InputError(
            f"No learned temperature has a value after {run.start:%Y-%m-%d}, so there is nothing "
            "to evaluate. Choose an earlier --train-until."
        )
    present = list(dict.fromkeys(component for _, component in monitored.places))
    main = [name for name in STANDARD_COMPONENTS if name in present] or present
    others = [name for name in present if name not in main]
    injected = [
        _inject(run, monitored, scenario, main, cases, seed, swept=scenario in SWEPT)
        for scenario in counted(SCENARIOS, "Injecting faults", on_progress)
    ]
    left_out = None
    if leave_out:
        alerts, covered = leave_one_out(farm, on_progress)
        left_out = score_against_log(alerts, failures, covered, costs)
    zones = HealthZones.of(run.data, failures, run.start)
    filters = list(variants(farm.config.filter)) if len(run.data.turbines) >= MIN_FLEET else []
    _, health = run.detector.raise_alerts(run.data, run.scores, failures)
    history = History(
        run.detector.config, run.data, run.scores, health, failures, farm.status, run.alerts()
    )
    return Evaluation(
        config=run.detector.config,
        turbines=run.data.turbines,
        monitored_from=run.start,
        monitored_until=run.end,
        injection_seed=seed,
        burden=alert_rate(run.alerts(), monitored),
        injected=tuple(each for each in injected if each),
        other_components=_inject(run, monitored, STANDARD, others, cases, seed),
        diagnosis=diagnosis_accuracy(run, farm.status, main, cases, seed, on_progress),
        logged=None
        if failures.empty
        else score_against_log(run.alerts(), failures, monitored, costs),
        logged_leaving_one_out=left_out,
        care=care(list(farm_datasets(run.alerts(), failures, run.data, monitored))),
        residuals=residual_errors(run.scores, zones),
        filter=tuple(
            removal(run, zones, failures, settings)
            for settings in counted(filters, "Trying filters", on_progress)
        ),
        indicator=indicator_quality(
            runs_to_failure(health, failures[failures["time"] <= run.end], run.start)
        ),
        unseen_turbines=on_unseen_turbines(
            history, logged_cases(history), farm.config.model.seed, on_progress
        ),
        remaining_life=rul_accuracy(history, farm.config.model.seed),
        notes=(*farm.notes, *run.detector.notes, *_notes(run, farm, present, costs)),
        performance=performance,
    )


def _without_heat(
    run: ReferenceRun, farm: CleanFarm, seed: int, performance: PerformanceEvaluation
) -> Evaluation:
    return Evaluation(
        config=run.detector.config,
        turbines=run.detector.with_curves,
        monitored_from=run.start,
        monitored_until=run.end,
        injection_seed=seed,
        burden=AlertRate(0, 0, Estimate(), Estimate()),
        injected=(),
        other_components=None,
        diagnosis=(),
        logged=None,
        logged_leaving_one_out=None,
        care=None,
        residuals={},
        filter=(),
        indicator=indicator_quality([]),
        unseen_turbines=None,
        remaining_life=(),
        notes=(*farm.notes, *run.detector.scan_notes(farm.data)),
        performance=performance,
    )


def _inject(
    run: ReferenceRun,
    monitored: MonitoredTime,
    scenario: FaultScenario,
    components: Sequence[str],
    count: int,
    seed: int,
    swept: bool = False,
) -> ScenarioResult | None:
    if (
        scenario.kind == "fleet_outlier"
        and len(run.data.turbines) < run.detector.config.fleet.min_turbines
    ):
        return None
    cases = draw_cases(run.data, run.start, scenario, count, seed, components)
    if not cases:
        return None
    outcomes = run_cases(run, cases, STRICTNESSES if swept else (CONFIGURED,))
    own = outcomes[CONFIGURED]
    return ScenarioResult(
        scenario.name,
        scenario,
        len(cases),
        DetectionRate.of(own),
        by_component(own),
        tuple(sorted(each.lead_days for each in own if each.lead_days is not None)),
        tuple(
            OperatingPoint(
                strictness, alert_rate(run.alerts(strictness), monitored), DetectionRate.of(each)
            )
            for strictness, each in outcomes.items()
            if swept
        ),
    )


def _notes(
    run: ReferenceRun, farm: CleanFarm, components: Sequence[str], costs: Mapping[str, Costs] | None
) -> list[str]:
    notes = run.detector.scan_notes(farm.data)
    if (days := (run.end - run.start).days) < RAMP_DAYS:
        notes.append(
            f"No heat was injected: a fault takes {RAMP_DAYS} days, and {days} are monitored. "
            "Choose an earlier --train-until."
        )
    if farm.failures.empty:
        notes.append("Without a failure log (--failures), all of the record is taken as healthy.")
    if costs and (unpriced := [name for name in components if name not in costs]):
        notes.append(f"Savings leave out what has no costs: {', '.join(unpriced)}.")
    return notes
