"""How many injected faults are found and how early, at any strictness of the limits."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.evaluation.faults import Case
from rotorwatch.evaluation.injection import Untouched, alert_at, judged, rescored, share_kept
from rotorwatch.evaluation.intervals import Estimate, bootstrap, wilson

CONFIGURED = 1.0  # the strictness of the limits as they were calibrated


@dataclass(frozen=True)
class Outcome:
    """Of a case that counts."""

    case: Case
    lead_days: float | None  # None if it was missed
    share_kept: float = np.nan
    elsewhere: tuple[str, ...] = ()  # the kind of each other alert that it caused


@dataclass(frozen=True)
class Detection:
    cases: int  # that count
    found: int
    share_found: Estimate
    lead_days: Estimate  # the median over those found
    share_kept: float  # the mean
    elsewhere: dict[str, int]  # by kind

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Self:
        leads = [each.lead_days for each in outcomes if each.lead_days is not None]
        kept = [each.share_kept for each in outcomes if not np.isnan(each.share_kept)]
        return cls(
            len(outcomes),
            len(leads),
            wilson(len(leads), len(outcomes)),
            bootstrap(leads, np.median),
            float(np.mean(kept)) if kept else np.nan,
            dict(Counter(kind for each in outcomes for kind in each.elsewhere)),
        )


def by_component(outcomes: Sequence[Outcome]) -> dict[str, Detection]:
    return {
        component: Detection.of([each for each in outcomes if each.case.component == component])
        for component in sorted({each.case.component for each in outcomes})
    }


def run_cases(
    untouched: Untouched, cases: Iterable[Case], strictnesses: Sequence[float] = (CONFIGURED,)
) -> dict[float, list[Outcome]]:
    """The outcomes at each strictness. A case is scored once, whatever their number.

    Alerts elsewhere and the share kept are worked out at the configured strictness only.
    """
    outcomes: dict[float, list[Outcome]] = {strictness: [] for strictness in strictnesses}
    for case in cases:
        counting = [strictness for strictness in outcomes if untouched.counts(case, strictness)]
        if not counting:
            continue
        data, scores = rescored(untouched, case)
        for strictness in counting:
            if strictness == CONFIGURED:
                trial = judged(untouched, case, data, scores)
                heats = case.scenario.kind == "overheating"
                kept = share_kept(untouched, case, scores) if heats else np.nan
                outcome = Outcome(
                    case, trial.lead_days, kept, tuple(a.kind for a in trial.elsewhere)
                )
            else:
                alert = alert_at(untouched, case, data, scores, strictness)
                outcome = Outcome(case, case.lead_days(alert))
            outcomes[strictness].append(outcome)
    return outcomes
