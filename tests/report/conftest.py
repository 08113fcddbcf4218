from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, empty_table
from rotorwatch.farm.signals import Signal
from rotorwatch.scan import ScanResult

SIGNALS = (
    Signal(signal="gear_oil", quantity="temperature", component="gearbox"),
    Signal(signal="winding", quantity="temperature", component="generator"),
)
CONDITIONS = (
    Signal(signal="power", quantity="power"),
    Signal(signal="ambient", quantity="ambient_temperature"),
)
OVERHEATING = Alert(
    turbine="B",
    component="gearbox",
    kind="overheating",
    severity="high",
    raised_at=pd.Timestamp("2021-06-10 23:00", tz="UTC"),
    closed_at=None,
    signals=("gear_oil",),
    excess_k=8.0,
    measured_c=68.0,
    expected_c=60.0,
    fleet_k=0.0,
    summary="The gearbox runs 8 K above expected.",
)


@pytest.fixture
def make_alert():
    return lambda **changes: replace(OVERHEATING, **changes)


@pytest.fixture
def make_result():
    """Half a year at 60 degC. From June the second turbine's gearbox is hot, the third silent."""

    def make(turbines=("A", "B", "C"), faults=True, remarks="Bearing replaced", **changes):
        hours = pd.date_range("2021-01-01", "2021-06-30 23:00", freq="h", tz="UTC")
        expected = np.full((len(turbines), len(hours), 2), 60, np.float32)
        measured, level = expected.copy(), np.zeros(expected.shape, np.int8)
        health = pd.MultiIndex.from_product(
            [turbines, ["gearbox", "generator"], hours[::24]], names=["turbine", "component", "day"]
        ).to_frame(index=False)
        health = health.assign(health=100.0, excess_k=0.0, above_fleet_k=np.nan, limit_k=3.0)
        failures, alerts = empty_table(FAILURE_COLUMNS), ()
        if faults:
            june = hours.month == 6
            measured[1, june, 0], level[1, june, 0] = 68, 3
            measured[2, june] = expected[2, june] = np.nan
            late = health["day"].dt.month == 6
            hot = late & (health["turbine"] == turbines[1]) & (health["component"] == "gearbox")
            health.loc[hot, ["health", "excess_k"]] = 10.0, 8.0
            health.loc[late & (health["turbine"] == turbines[2]), ["health", "excess_k"]] = np.nan
            row = (turbines[1], pd.Timestamp("2021-06-26", tz="UTC"), "gearbox", remarks)
            failures = pd.DataFrame([row], columns=list(FAILURE_COLUMNS))
            alerts = (replace(OVERHEATING, turbine=turbines[1]),)
        conditions = Hourly.blank(turbines, hours, CONDITIONS)
        conditions.values[..., 0], conditions.values[..., 1] = (
            np.where(hours.hour < 8, 500, 1500),
            10,
        )
        result = ScanResult(
            conditions=conditions,
            config=FarmConfig(
                columns={"Oil": SIGNALS[0], "Coil": SIGNALS[1], "Spare": None}, rated_power_kw=2000
            ),
            train_until=pd.Timestamp("2021-04-01", tz="UTC"),
            scores=Scores(turbines, hours, SIGNALS, measured, expected, level, level),
            health=health,
            alerts=alerts,
            quality=pd.DataFrame(
                [(turbines[0], "winding", "stuck", 1200, 0.05)],
                columns=["turbine", "signal", "reason", "samples", "share"],
            ),
            failures=failures,
            status=empty_table(STATUS_COLUMNS),
            notes=(remarks,),
        )
        return replace(result, **changes)

    return make
