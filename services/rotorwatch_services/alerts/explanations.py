"""Why a part had no alert on a day, from what the scans have stored."""

from dataclasses import replace

from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import DAY, HOUR, hour_range
from rotorwatch.detection.alerts.pipeline import memory_hours
from rotorwatch.errors import InputError
from rotorwatch.report.explain.explanation import Explanation, Question, explain
from rotorwatch.wording import day as day_in_words
from rotorwatch_services.alerts.records import load_alerts
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.models import detector_at
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results.judged import load_judged


def load_explanation(
    db: Connection, farm: Farm, turbine: Turbine, component: str, day: str | None
) -> Explanation:
    """Explain a day as `rotorwatch explain` does, by the model that judged it.

    Raises:
        InputError: The farm has not been scanned, or has no such component or day.
    """
    if not (farm.active_model and farm.judged_until):
        raise InputError("This farm has not been scanned yet.")
    turbines = turbines_of(db, farm.id)
    began = min(each.first_sample_at for each in turbines.values())
    known = turbines, farm.config.monitored_components, (began, farm.judged_until)
    question = Question.checked(turbine.name, component, day, *known)
    detector = detector_at(db, farm, question.day)
    first = max(question.day - memory_hours(detector.config.alerts) * HOUR, began)
    last = min(question.day + DAY, farm.judged_until) - HOUR
    data, scores = load_judged(db, farm, detector, hour_range(min(first, last), last))
    alerts = list(load_alerts(db, farm.id).values())
    explanation = explain(question, detector, data, scores, load_failures(db, farm.id), alerts)
    if turbine.retired_at and turbine.retired_at <= question.day:
        when = day_in_words(turbine.retired_at, farm.config.zone)
        return replace(explanation, answer=f"The turbine is retired, and not watched after {when}.")
    return explanation
