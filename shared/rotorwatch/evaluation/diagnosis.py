"""Is an injected fault diagnosed rightly, at the moment when its first alert is raised?

Any new alert on the turbine counts as the detection, whatever its component and kind, so that
heat which shows on the wrong component, or an offset taken for heat, is not left out.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import pandas as pd

from rotorwatch.diagnosis import ontology
from rotorwatch.diagnosis.combine import UNKNOWN, combine
from rotorwatch.diagnosis.history import History
from rotorwatch.evaluation.faults import FaultScenario, InjectedFault, draw_cases
from rotorwatch.evaluation.injection import ReferenceRun, trials
from rotorwatch.evaluation.intervals import Estimate, wilson
from rotorwatch.progress import OnProgress, counted, silent

SCENARIOS = (
    FaultScenario("ramp", 8),
    FaultScenario("ramp", 8, one_sensor=True),
    FaultScenario("load", 10),
    FaultScenario("step", 5),
    FaultScenario("jump", 8, days=30),
    FaultScenario("jump", 20, days=14),
    FaultScenario("stuck", 0, days=14),
)


class Answer(NamedTuple):
    component: str | None
    sensor: bool


class Diagnosed(NamedTuple):
    truth: Answer
    diagnosis: Answer
    alert: Answer
    unknown: bool


@dataclass(frozen=True)
class CorrectShares:
    """The shares of cases with the right component first, and with sensor told from heat."""

    component: Estimate
    sensor: Estimate

    @classmethod
    def of(cls, truths: Sequence[Answer], answers: Sequence[Answer]) -> Self:
        pairs = list(zip(truths, answers, strict=True))
        return cls(
            wilson(sum(truth.component == said.component for truth, said in pairs), len(pairs)),
            wilson(sum(truth.sensor == said.sensor for truth, said in pairs), len(pairs)),
        )


@dataclass(frozen=True)
class DiagnosisAccuracy:
    name: str
    detected: int
    unknown: int  # of them, with no cause named
    diagnosis: CorrectShares
    alert_alone: CorrectShares  # the alert's own component and kind
    majority: CorrectShares  # the commonest answer among all detected cases


def diagnosis_accuracy(
    run: ReferenceRun,
    status: pd.DataFrame,
    components: Sequence[str],
    count: int,
    seed: int,
    on_progress: OnProgress = silent,
) -> tuple[DiagnosisAccuracy, ...]:
    """Inject `count` faults per scenario: a result for each detected scenario, then for all."""
    groups = {}
    for scenario in counted(SCENARIOS, "Diagnosing faults", on_progress):
        cases = draw_cases(run.data, run.start, scenario, count, seed, components)
        groups[scenario.name] = list(_diagnosed(run, status, cases))
    groups["All"] = every = [each for group in groups.values() for each in group]
    if not every:
        return ()
    majority = Answer(
        Counter(each.truth.component for each in every).most_common(1)[0][0],
        2 * sum(each.truth.sensor for each in every) > len(every),
    )
    return tuple(_accuracy(name, group, majority) for name, group in groups.items() if group)


def _diagnosed(
    run: ReferenceRun, status: pd.DataFrame, cases: Sequence[InjectedFault]
) -> Iterator[Diagnosed]:
    config = run.detector.config
    for trial in trials(run, cases):
        case = trial.case
        new = [a for a in (trial.alert, *trial.elsewhere) if a and a.turbine == case.turbine]
        if not new:
            continue
        # Of alerts raised in the same hour, an engineer reads the hottest first.
        alert = min(new, key=lambda a: (a.raised_at, -(a.excess_k or 0), a.component))
        history = History(config, trial.data, trial.scores, trial.health, run.failures, status, ())
        found = combine(ontology.diagnose(history, alert, alert.raised_at), [], config.diagnosis)
        first = found.causes[0].component if found.causes else None
        yield Diagnosed(
            Answer(case.component, case.scenario.kind == "sensor"),
            Answer(first, found.cause == ontology.SENSOR),
            Answer(alert.component, alert.kind == "sensor"),
            found.cause == UNKNOWN,
        )


def _accuracy(name: str, group: Sequence[Diagnosed], majority: Answer) -> DiagnosisAccuracy:
    truths = [each.truth for each in group]
    return DiagnosisAccuracy(
        name,
        len(group),
        sum(each.unknown for each in group),
        CorrectShares.of(truths, [each.diagnosis for each in group]),
        CorrectShares.of(truths, [each.alert for each in group]),
        CorrectShares.of(truths, [majority] * len(group)),
    )
