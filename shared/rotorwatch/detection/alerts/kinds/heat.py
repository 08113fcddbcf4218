"""What the kinds that tell of a hot part have in common.

A part has one such alert at a time, so the priority and the wording of each go by all its signs.
"""

import math
from typing import ClassVar, Literal

import pandas as pd

from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert, Priority, Trend
from rotorwatch.detection.alerts.health import Today, figures_of
from rotorwatch.detection.alerts.kind import Course, KelvinKind, kelvin_severity
from rotorwatch.detection.alerts.record import Record
from rotorwatch.farm.config import FarmConfig
from rotorwatch.wording import against, kelvin, label, words

LEVEL_WITH_PEERS_K = 1.0  # a standing below this cannot be told from none
GROWING_K = 1.4  # in four weeks
# A part needs action from these shares of the excess at which half of such parts fail.
_WHILE_GROWING, _WHILE_STEADY = 0.4, 0.8
_SIGN_K = 2.0  # from here a figure is worth a headline

# What a part shows today: one of its signs of heat, a harmless change, none, or no figures.
Sign = Literal["past", "peers", "phases", "change", "cooled", "unknown"]
_WORDS: dict[Sign, tuple[str, str]] = {  # its title and its headline
    "past": ("Overheating", "overheating in the {}"),
    "peers": ("Hotter than its peers", "its {} runs hotter than its peers"),
    "phases": ("Uneven phases", "uneven phases in the {}"),
    "change": ("Changed from its own past", "a change in the {}"),
    "cooled": ("Has cooled", "its {} has cooled"),
    "unknown": ("Hot when last judged", "its {} was hot when last judged"),
}
_MEASURES = {"past": "against its own past", "peers": "against its peers", "phases": "by phase"}


class HeatKind(KelvinKind):
    sign: ClassVar[Sign]  # the one that raises it

    def size_today(self, today: Today) -> float:
        return _signs_k(today)[self.sign]

    def counted_k(self, alert: Alert, days: list[Today]) -> list[float]:
        """The kelvin that set its severity on each day."""
        return [self.size_today(day) for day in days]

    def course(self, alert: Alert, record: Record) -> Course | None:
        if (health := record.health_during(alert)) is None:
            return None
        days, config = figures_of(health), record.config
        sizes_k = [round(self.size_today(day), 1) for day in days]
        counted_k = (round(k, 1) for k in self.counted_k(alert, days) if k > 0)
        judged = [
            (ended, day)
            for ended, day in zip(pd.DatetimeIndex(health["day"]) + DAY, days, strict=True)
            if not math.isnan(day.worst_k)
        ]
        return Course(
            [k for k in sizes_k if not math.isnan(k)],
            [kelvin_severity(k, config.alerts) for k in counted_k],
            [(ended, priority_of(day, alert.component, config)) for ended, day in judged],
            trend_of(judged[-1][1]) if judged else "steady",
        )

    def is_past_peak(self, alert: Alert, today: Today) -> bool:
        return alert.worst_k is not None and not alert.worst_k <= self.size_today(today) + 1

    def sign_now(self, alert: Alert, today: Today | None) -> Sign:
        """The sign that raised the alert while that holds, or else the largest that does."""
        if today is None:
            return "change" if self.is_change(alert) else self.sign
        signs_k, now_k = _signs_k(today), self.size_today(today)
        if not today.is_uneven:
            del signs_k["phases"]
        holding = [sign for sign, k in signs_k.items() if k >= _SIGN_K]
        if holding and not now_k >= _SIGN_K:
            return max(holding, key=signs_k.__getitem__)
        if math.isnan(now_k):
            return "unknown"
        if now_k <= 0 or now_k < min(_SIGN_K, (alert.excess_k or 0) / 2):
            return "cooled"
        return "change" if self.is_change(alert) else self.sign

    def title_now(self, alert: Alert, today: Today | None) -> str:
        return _WORDS[self.sign_now(alert, today)][0]

    def headline(self, alert: Alert, today: Today | None) -> str:
        return _WORDS[self.sign_now(alert, today)][1].format(words(alert.component))

    def now_text(self, alert: Alert, today: Today | None) -> str:
        if today is None or (now_k := _signs_k(today).get(self.sign_now(alert, today))) is None:
            return super().now_text(alert, today)
        return kelvin(now_k)

    def size_sentence(self, alert: Alert, today: Today) -> str:
        """A sentence on today's value of the figure that raised it, and on what that was."""
        now_k = self.size_today(today)
        reference = "its peers at equal load and weather" if self.is_against_peers else "expected"
        verb = "has changed: it is now" if self.is_change(alert) else "is now"
        text = f"{label(alert.component)} temperature {verb} {against(now_k, reference)}"
        if self.is_past_peak(alert, today):
            text += f", after a peak of {kelvin(alert.worst_k)}"
        elif alert.excess_k is not None and now_k > alert.excess_k + 1:
            text += f", up from {kelvin(alert.excess_k)} when the alert was raised"
        return f"{text}."

    def present(self, alert: Alert, today: Today | None) -> str:
        today = today or Today()
        if math.isnan(today.worst_k):
            return f"{alert.summary} That was when the alert was raised; today has no figures."
        if math.isnan(self.size_today(today)):
            text = f"The {words(alert.component)} has no figure {_MEASURES[self.sign]} today."
        else:
            text = self.size_sentence(alert, today)
        if self.sign != "past" and not math.isnan(today.excess_k):
            text += f" Against its own past, it runs {against(today.excess_k, 'expected')}."
        if self.sign != "peers":
            text += standing_sentence(today.above_fleet_k)
        if self.sign != "phases" and today.is_uneven:
            text += (
                f" Its phases lie {today.spread_k:.1f} K apart under load, where "
                f"{today.usual_spread_k:.1f} K is usual."
            )
        if (trend := trend_of(today)) != "steady":
            moved = "risen" if trend == "growing" else "fallen"
            text += f" It has {moved} by at least {int(abs(today.growth_k))} K in four weeks."
        return text


def _signs_k(today: Today) -> dict[Sign, float]:
    return {
        "past": today.excess_k,
        "peers": today.above_fleet_k,
        "phases": today.spread_k - today.usual_spread_k,
    }


def trend_of(day: Today) -> Trend:
    if day.growth_k >= GROWING_K:
        return "growing"
    return "fading" if day.growth_k <= -GROWING_K else "steady"


def priority_of(day: Today, component: str, config: FarmConfig) -> Priority:
    """How soon a hot part needs attention, by that day's figures alone.

    Heat that grows is damage under way. Heat that has stood for long must be larger to be urgent,
    and a part that is no hotter than its peers, or is under its limits again, can be watched.
    """
    share, trend = day.excess_k / config.prognosis.limit_of(component), trend_of(day)
    if trend == "growing" and share >= _WHILE_GROWING:
        return "act"
    is_level = day.above_fleet_k < LEVEL_WITH_PEERS_K and not day.is_uneven and trend != "growing"
    is_large = share >= _WHILE_STEADY or day.worst_k >= 2 * config.alerts.high_k
    if is_large and not is_level and trend != "fading":
        return "act"
    is_passing = trend == "fading" and day.worst_k < config.alerts.medium_k
    return "watch" if is_level or is_passing or not day.is_past_limit else "plan"


def standing_sentence(above_fleet_k: float) -> str:
    """A further sentence with its leading space, if the part has peers."""
    if math.isnan(above_fleet_k):
        return ""
    if above_fleet_k < LEVEL_WITH_PEERS_K:
        return f" It is no hotter than its peers ({kelvin(above_fleet_k)})."
    return f" It stands {against(above_fleet_k, 'its peers')}."
