"""`limit`: a part has been above its temperature limit, or its controller keeps warning of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, anywhere, trailing_sum
from rotorwatch.detection.alerts.alert import SEVERITIES, Alert
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Job
from rotorwatch.detection.alerts.kinds.breach import (
    WEEK_HOURS,
    BreachKind,
    Weekly,
    quiet_for,
    repairs_on,
    weekly_hours,
)
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.breaches.evaluation import steps_in
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.detection.breaches.table import MET, NO_READING, Breaches
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.rules import WHOLE_TURBINE
from rotorwatch.wording import celsius, counted, sized, words

_FAR_ABOVE_K = 10  # an hour so far above the limit is of high severity
_WARNED_HOURS = 3  # one burst of entries is not a warning that returns


@dataclass(frozen=True, kw_only=True)
class LimitEvidence(SizedEvidence):
    measured_c: float | None  # the hottest reading of the seven days


class Limit(BreachKind):
    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        if (breaches := record.breaches) is None:
            return
        rows, columns = np.nonzero(
            (breaches.state[..., : len(breaches.signals)] == MET).any(axis=1)
        )
        parts = {
            (breaches.turbines[t], component_of(breaches.signals[column], breaches.config))
            for t, column in zip(rows, columns, strict=True)
        }
        warned = breaches.warnings.groupby(["turbine", "component"]).size()
        parts |= set(warned.index[warned >= breaches.config.limits.min_warnings])
        parts |= {(a.turbine, a.component) for a in record.earlier if a.kind == self.name}
        for turbine, component in sorted(parts):
            if turbine in breaches.turbines:
                part = LimitedPart(breaches, turbine, component)
                repairs = repairs_on(turbine, component, breaches.hours, record.failures)
                yield replace(part.condition(), repairs=repairs, since=breaches.since)

    def weekly(self, alert: Alert, breaches: Breaches, hours: slice) -> Weekly:
        part = LimitedPart(breaches, alert.turbine, alert.component)
        return Weekly(*part.weekly(hours), part.known(alert)[hours])

    def lately(self, alert: Alert, hours: float) -> str:
        part = f"In the last seven days, the {words(alert.component)}"
        if not hours:
            return f"{part} had no reading above its limit and no warning."
        return f"{part} was above its limit or had a warning for {sized(hours, self.unit)}."

    def title_of(self, alert: Alert) -> str:
        return "Recurring warning" if alert.status_code else self.title

    def short_name(self, alert: Alert) -> str:
        return self.title_of(alert).lower()

    def headline(self, alert: Alert, today: Today | None) -> str:
        if alert.status_code:
            return f"a warning on the {words(alert.component)} keeps returning"
        return f"the {words(alert.component)} has passed its temperature limit"

    def advice_in(self, alert: Alert, config: FarmConfig) -> str:
        if not alert.signals:
            return "Look the warning up in the maker's manual, and inspect the part that it names."
        return self.advice


LIMIT = Limit(
    name="limit",
    title="Above its limit",
    job=Job(
        why_inspect="Inspect it: it has passed its temperature limit, or its controller warns.",
        why_repair="Repair it: it has passed its temperature limit, or its controller warns.",
        covered_by="overheating",
    ),
    advice="Check the part's cooling and lubrication, and compare the sensor with those beside it. "
    "If the reading is right, consider derating the turbine until it is repaired.",
)


def component_of(signal: str, config: FarmConfig) -> str:
    return config.signals[signal].component or WHOLE_TURBINE


@dataclass(frozen=True)
class LimitedPart:
    """One turbine's component: its sensors that have a limit, and the warnings on it."""

    breaches: Breaches
    turbine: str
    component: str

    @cached_property
    def limits_c(self) -> dict[str, float]:
        config = self.breaches.config
        return {
            name: limit_c
            for name in self.breaches.signals
            if component_of(name, config) == self.component
            if (limit_c := config.limit_c(name, self.turbine)) is not None
        }

    @property
    def warnings(self) -> pd.DataFrame:
        return self.breaches.warnings_on(self.turbine, self.component)

    def _sensors(self, values: np.ndarray) -> np.ndarray:
        """(hour, sensor), from one of the arrays of `breaches`."""
        columns = [self.breaches.signals.index(name) for name in self.limits_c]
        return values[self.breaches.turbines.index(self.turbine)][:, columns]

    @cached_property
    def steps_above(self) -> Ints:
        """(hour,), of the sensor that has the most."""
        return np.asarray(self._sensors(self.breaches.steps).max(axis=1, initial=0))

    @cached_property
    def _above_k(self) -> Floats:
        """(hour, sensor)."""
        return np.asarray(self._sensors(self.breaches.value) - list(self.limits_c.values()))

    @cached_property
    def _warned(self) -> Ints:
        """(hour, name of a warning): how often it was logged."""
        which, names = pd.factorize(self.warnings["name"])
        warned = np.zeros((len(self.breaches.hours), len(names)), np.int32)
        np.add.at(warned, (self.warnings["hour"].to_numpy(int), which), 1)
        return warned

    def weekly(self, hours: slice) -> tuple[Floats, Ints]:
        """Its size and severity in these hours. An hour with a warning counts in full."""
        steps = self.steps_above[hours]
        sizes = weekly_hours(np.where(anywhere(self._warned[hours] > 0, 1), STEPS_AN_HOUR, steps))
        far_above = weekly_hours(steps * anywhere(self._above_k[hours] >= _FAR_ABOVE_K, 1)) >= 1
        return sizes, np.where(far_above, 2, np.digitize(sizes, [LIMIT.medium, LIMIT.high]))

    def known(self, alert: Alert) -> Mask:
        """(hour,): its hottest sensor had a reading. One that fell silent has not cooled."""
        hottest = np.isin(list(self.limits_c), alert.signals[:1])
        return ~anywhere(self._sensors(self.breaches.state)[:, hottest] == NO_READING, 1)

    def condition(self) -> Condition:
        settings, steps = self.breaches.config.limits, self.steps_above
        too_hot = (steps > 0) & (
            weekly_hours(steps) >= steps_in(settings.min_hours) / STEPS_AN_HOUR
        )
        warned = self._warned > 0
        recurs = warned & (trailing_sum(self._warned, WEEK_HOURS) >= settings.min_warnings)
        recurs &= trailing_sum(warned, WEEK_HOURS) >= _WARNED_HOURS
        in_breach = (steps > 0) | anywhere(warned, 1)

        def clears(alert: Alert) -> Mask:
            return quiet_for(24 * settings.clear_days, self.known(alert), in_breach)

        def evidence(h: int) -> LimitEvidence:
            return self._evidence(h, None if too_hot[h] else int(recurs[h].argmax()))

        raises = too_hot | anywhere(recurs, 1)
        return Condition(
            self.turbine, self.component, self.breaches.hours, raises, clears, evidence
        )

    def _evidence(self, h: int, warning: int | None) -> LimitEvidence:
        """`warning` is the position of the name that raised the alert, if no reading did."""
        week, settings = slice(max(h + 1 - WEEK_HOURS, 0), h + 1), self.breaches.config.limits
        sizes, levels = self.weekly(week)
        above_k = np.fmax.reduce(self._above_k[week], axis=0)
        hottest_first = [s for s in np.argsort(-above_k, kind="stable") if above_k[s] > 0]
        signals = tuple(list(self.limits_c)[s] for s in hottest_first)
        sentences, hottest_c = [], None
        if signals:
            limit_c = self.limits_c[signals[0]]
            hottest_c = round(float(limit_c + above_k[hottest_first[0]]), 1)
            hours = sized(self.steps_above[week].sum() / STEPS_AN_HOUR, LIMIT.unit)
            sentences.append(
                f"The {words(self.component)} was above its limit for {hours} within seven days: "
                f"{words(signals[0])} reached {celsius(hottest_c)}, against {celsius(limit_c)}."
            )
        logged = self.warnings[self.warnings["hour"].between(week.start, h)]
        name = None if warning is None else str(self.warnings["name"].unique()[warning])
        if len(logged):
            logged = logged[logged["name"] == (name or logged["name"].mode()[0])]
            said = " ".join((logged["message"].iloc[-1] or logged["code"].iloc[-1]).split())
            times = counted(len(logged), "time")
            sentences.append(f'Its controller logged "{said}" {times} within seven days.')
        return LimitEvidence(
            severity=SEVERITIES[levels[-1]],
            signals=signals,
            summary=" ".join(sentences),
            size=round(float(sizes[-1]), 1),
            unit=LIMIT.unit,
            size_limit=_WARNED_HOURS if name else settings.min_hours,
            began_at=self.breaches.hours[week][int(np.argmax(sizes > 0))],
            status_code=name,
            measured_c=hottest_c,
        )
