"""Why one part had no alert on one day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import components_of
from rotorwatch.detection.alerts.health import HEALTH_COLUMNS
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.errors import InputError
from rotorwatch.farm.logs import STOP_COLUMNS, empty_table
from rotorwatch.reading.filled_in import plain_name
from rotorwatch.reading.remarks import some
from rotorwatch.report.explain import figures
from rotorwatch.report.explain.answer import answer
from rotorwatch.report.explain.tables import Table, tables_of


@dataclass(frozen=True)
class Question:
    turbine: str
    component: str
    day: pd.Timestamp  # the start of a UTC day

    @classmethod
    def checked(
        cls,
        turbine: str,
        component: str,
        day: str | None,
        turbines: Collection[str],
        components: Collection[str],
        record: tuple[pd.Timestamp, pd.Timestamp],
    ) -> "Question":
        """As a person typed it. `record` is the data's start and end; its last whole day is the
        default.

        Raises:
            InputError: The farm has no such turbine, component or day.
        """
        if turbine not in turbines:
            raise InputError(
                f"turbine: there is no {turbine!r}; the farm has {some(turbines, 12)}."
            )
        named = {plain_name(name): name for name in components}
        if plain_name(component) not in named:
            known = some(components, 30) or "none"
            raise InputError(f"component: {component!r} has no temperature; these do: {known}.")
        first, last = record[0].date(), (record[1] - HOUR).date()
        try:
            asked = date.fromisoformat(day) if day else max((record[1] - DAY).date(), first)
        except ValueError:
            raise InputError(f"day: {day!r} is not a date; write it as 2024-05-01.") from None
        if not first <= asked <= last:
            raise InputError(
                f"day: {asked} is outside the data, which runs from {first} to {last}."
            )
        return cls(turbine, named[plain_name(component)], pd.Timestamp(asked, tz="UTC"))


@dataclass(frozen=True)
class Explanation:
    """The answer, and the figures at the end of the day. In each list the nearest to a limit
    comes first."""

    question: Question
    answer: str
    past: Sequence[figures.AgainstPast] = ()
    peers: Sequence[figures.AgainstPeers] = ()
    phases: Sequence[figures.BetweenPhases] = ()
    tables: Sequence[Table] = ()


def explain(
    question: Question,
    detector: Detector,
    data: Hourly,
    scores: Scores,
    failures: pd.DataFrame,
    alerts: Sequence[Alert],
) -> Explanation:
    """Say why a part had no alert, from the figures that raise alerts.

    Args:
        question: The part and the day, which must lie in `data`.
        detector: The one that judged that day.
        data: The farm's hours, as from `Detector.known`. They reach back by its alerts' memory.
        scores: From `Detector.compare`.
        failures: The failure log.
        alerts: The farm's alerts.

    Returns:
        The answer in sentences, and the figures behind it.
    """
    if question.turbine not in scores.turbines or question.component not in scores.components:
        why = "It had too little training data, and too few peers to be compared with."
        return Explanation(question, f"There was no verdict: this part is not monitored. {why}")
    record = Record(
        *(detector.config, detector.limits, data, scores, detector.levels(scores, failures)),
        types=detector.fleet.types,
        performance=None,
        curves=None,
        failures=failures,
        stops=empty_table(STOP_COLUMNS),
        price_eur_mwh=0,
        since=detector.train_until,
        earlier=tuple(alerts),
        health=empty_table(HEALTH_COLUMNS),
    )
    whole = next(each for each in components_of(record) if each.component == question.component)
    t = scores.turbines.index(question.turbine)
    part = replace(whole, rows=slice(t, t + 1))
    d = (question.day - part.fleet.days[0]).days
    compared = (
        figures.against_past(part, d),
        figures.against_peers(part, d),
        figures.between_phases(part, d),
    )
    tables = tables_of(*compared, part.settings.window_days)
    return Explanation(question, answer(part, d, *compared), *compared, tables)
