"""An alert's assessment, and its columns in alerts.csv."""

from dataclasses import dataclass

from rotorwatch.diagnosis.combine import Diagnosis
from rotorwatch.diagnosis.votes import MethodResult
from rotorwatch.prognosis.life import Life

RISK_DAYS = (30, 60, 90)
COLUMNS = (
    *("cause", "confidence", "check"),
    *("life_p10_days", "life_p50_days", "life_p90_days"),
    *(f"p_failure_{days}d" for days in RISK_DAYS),
)


@dataclass(frozen=True)
class Assessment:
    """Both parts are as of `life.as_of`."""

    diagnosis: Diagnosis
    life: Life


@dataclass(frozen=True)
class InferenceResult:
    """An alert's results from the methods that may need PyTorch."""

    discovery: MethodResult | None  # None for a closed alert
    life: Life | None = None  # None only as release 0.2.0 stored it


def columns(assessment: Assessment | None) -> dict[str, str | float | None]:
    """A value for each of COLUMNS."""
    if assessment is None:
        return dict.fromkeys(COLUMNS)
    diagnosis, life = assessment.diagnosis, assessment.life
    values = (
        *(diagnosis.cause, diagnosis.confidence, diagnosis.check),
        *(_rounded(days, 0) for days in (life.p10_days, life.p50_days, life.p90_days)),
        *(_rounded(life.probability_within(days), 2) for days in RISK_DAYS),
    )
    return dict(zip(COLUMNS, values, strict=True))


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
