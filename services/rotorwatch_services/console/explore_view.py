"""What the Explore page is asked to show, and the values that it takes."""

import math
from dataclasses import dataclass, replace
from typing import Annotated
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field, FiniteFloat
from sqlalchemy import Connection

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.errors import InputError
from rotorwatch.farm.signals import Signal
from rotorwatch.reading.remarks import some
from rotorwatch.report.charts.downsample import even_positions
from rotorwatch.report.charts.figure import wall_clock
from rotorwatch_services.api.fields import Text
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.means import Steps, load_means
from rotorwatch_services.farms.records import Farm, Turbine
from rotorwatch_services.results.series import USUAL_SPAN, named_turbine, stored_signals

MOST_TURBINES, MOST_SIGNALS = 10, 4  # a colour and a panel each
_MOST_STEPS = 2200
# A large farm is drawn from an even sample of its turbines, so that the page stays quick.
_MOST_BEHIND, _MOST_READ = 9, 14
_SAMPLE = pd.Timedelta(minutes=10)
STEP_NAMES = {
    _SAMPLE: "10-minute values",
    HOUR: "Hourly means",
    6 * HOUR: "6-hour means",
    DAY: "Daily means",
    7 * DAY: "Weekly means",
}


class Address(BaseModel):
    """The page's query. An empty field is one that the form left open.

    `turbine` and `signal` may repeat. `start` and `end` default to the last 30 days of data.
    `fleet=false` hides the median and middle 80 % of up to 9 other turbines. With `against`, steps
    are an hour at most and are thinned to 6,000 points, and `x` and `y`, twice each, hold the zoom.
    A chart over time has up to 2,200 means; directions are averaged as vectors.

    explore.csv takes the same, and `samples=true` for every stored sample.
    """

    turbine: list[Text] = []
    signal: list[Text] = []
    against: Text = ""  # a signal; otherwise time
    start: Text = ""  # on the farm's clock, unless it has a zone
    end: Text = ""
    fleet: bool = True
    # The part of a chart against a signal that was zoomed to.
    x: Annotated[list[FiniteFloat], Field(max_length=2)] = []
    y: Annotated[list[FiniteFloat], Field(max_length=2)] = []


@dataclass(frozen=True)
class View:
    farm: Farm
    turbines: list[Turbine]
    others: list[Turbine]  # with data in the period; none if the fleet is not asked for
    signals: list[Signal]
    against: Signal | None
    start: pd.Timestamp
    end: pd.Timestamp
    steps: Steps  # over the part of the period that has data
    window: tuple[list[float], list[float]]  # the ranges of x and y; empty for the whole

    @property
    def behind(self) -> list[Turbine]:
        most = min(_MOST_BEHIND, _MOST_READ - len(self.turbines))
        return [self.others[n] for n in even_positions(len(self.others), most)]

    @property
    def names(self) -> list[str]:
        """The signals drawn, and last the one that they are drawn against."""
        return [each.signal for each in (*self.signals, self.against) if each]

    def load(self, db: Connection, turbines: list[Turbine], names: list[str]) -> Floats:
        """(turbine, step, signal)."""
        means = [load_means(db, self.farm, each, names, self.steps) for each in turbines]
        return np.reshape(means, (len(turbines), self.steps.count, len(names)))

    def with_step(self, length: pd.Timedelta) -> "View":
        start = self.steps.start
        if length > HOUR:  # days begin at the farm's midnight, as it was on the first
            midnight = f"{start.tz_convert(self.farm.config.zone):%Y-%m-%d}"
            start = parse_date(midnight, self.farm.config.zone)
        count = math.ceil((self.steps.end - start) / length)
        return replace(self, steps=Steps(start, length, count))


def view_of(farm: Farm, turbines: dict[str, Turbine], asked: Address) -> View:
    """By default the first turbine's power over its last 30 days. The farm has data."""
    stored = stored_signals(farm)
    shown = [named_turbine(turbines, name) for name in dict.fromkeys(asked.turbine)]
    signals = [_signal(stored, name) for name in dict.fromkeys(asked.signal) if name]
    if len(shown) > MOST_TURBINES or len(signals) > MOST_SIGNALS:
        raise InputError(
            f"Choose up to {MOST_TURBINES} turbines and {MOST_SIGNALS} signals; "
            "the fleet behind them stands for the other turbines."
        )
    shown = shown or list(turbines.values())[:1]
    signals = signals or [min(stored.values(), key=lambda each: each.quantity != "power")]
    against = _signal(stored, asked.against) if asked.against else None
    start, end = _period(farm, shown, asked)
    others = [
        each
        for each in turbines.values()
        if asked.fleet and each not in shown
        if each.first_sample_at < end and each.last_sample_at >= start
    ]
    first = max(start, min(each.first_sample_at for each in (*shown, *others)).floor("h"))
    last = min(end, max(each.last_sample_at for each in (*shown, *others)).floor("h") + HOUR)
    hours = Steps(min(first, end - HOUR), HOUR, max((last - first) // HOUR, 1))
    x, y = (sorted(ends) if len(ends) == 2 else [] for ends in (asked.x, asked.y))
    view = View(farm, shown, others, signals, against, start, end, hours, (x, y))
    *finer, longest = STEP_NAMES
    step = next((each for each in finer if (last - first) / each <= _MOST_STEPS), longest)
    # Means over longer would bend a curve such as power against wind.
    return view.with_step(min(step, HOUR) if against else step)


def alert_address(farm: Farm, alert: Alert, turbine: Turbine | None, signal: str) -> str:
    """The query for an alert's signal above the power, from two months before it."""
    stored, zone = stored_signals(farm), farm.config.zone
    alerted = [name for name in (signal, *alert.signals) if name in stored][:1]
    power = [name for name, each in stored.items() if each.quantity == "power"][:1]
    fields = {
        "turbine": [turbine.name] if turbine else [],
        "signal": alerted + power,
        "start": wall_clock(alert.raised_at - 2 * USUAL_SPAN, zone),
        "end": [wall_clock(alert.closed_at + USUAL_SPAN, zone)] if alert.closed_at else [],
    }
    return urlencode(fields, doseq=True, safe=":")


def _signal(stored: dict[str, Signal], name: str) -> Signal:
    if name not in stored:
        raise NotFoundError(f"There is no signal {name!r}. The farm has: {some(stored, 30)}.")
    return stored[name]


def _period(farm: Farm, shown: list[Turbine], asked: Address) -> tuple[pd.Timestamp, pd.Timestamp]:
    zone, newest = farm.config.zone, max(each.last_sample_at for each in shown)
    end = parse_date(asked.end, zone) if asked.end else newest.floor("h") + HOUR
    start = parse_date(asked.start, zone) if asked.start else end - USUAL_SPAN
    if not asked.end and end <= start:
        end = start + USUAL_SPAN
    if end <= start:
        raise InputError("The period ends before it begins; give an end an hour or more later.")
    return start, end
