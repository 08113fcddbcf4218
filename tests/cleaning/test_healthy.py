import numpy as np
import pandas as pd

from rotorwatch.cleaning.healthy import healthy_by_logs
from rotorwatch.farm.settings import TrainingSettings
from rotorwatch.models.screening import screen
from tests.farms import NO_FAILURES, NO_STATUS, OIL, day, failure_log, heated, hourly, toy_farm

GEARBOX, GENERATOR = 1, 2  # the oil and a winding, among the sorted monitored signals


def left_out(data, healthy, turbine, signal):
    return data.hours[data.producing[turbine] & ~healthy[turbine, :, signal]]


def test_a_failure_excludes_its_own_component_only():
    data = hourly(toy_farm(2, 200))
    failures = failure_log(("T1", 150, "gearbox"), ("T9", 20, "gearbox"))
    healthy = healthy_by_logs(data, failures, NO_STATUS, TrainingSettings())
    hours = left_out(data, healthy, 0, GEARBOX)
    assert day(90) <= hours[0] < day(91)
    assert day(156) < hours[-1] < day(157)
    assert left_out(data, healthy, 0, GENERATOR).empty
    assert left_out(data, healthy, 1, GEARBOX).empty


def test_the_window_shrinks_when_it_would_leave_too_little():
    data = hourly(toy_farm(1, 80))
    failures = failure_log(("T1", 79, "gearbox"))
    healthy = healthy_by_logs(data, failures, NO_STATUS, TrainingSettings())
    assert left_out(data, healthy, 0, GEARBOX)[0].floor("D") == day(49)


def test_a_forced_stop_excludes_six_hours_either_side():
    data = hourly(toy_farm(1, 20).assign(power=lambda farm: farm["power"] + 200))
    status = pd.DataFrame({"turbine": "T1", "start": [day(5), day(9)], "forced": [True, False]})
    healthy = healthy_by_logs(
        data, NO_FAILURES, status.assign(end=status["start"]), TrainingSettings()
    )
    wanted = pd.date_range(day(4.75), periods=12, freq="h")
    assert left_out(data, healthy, 0, GENERATOR).tolist() == wanted.tolist()


def test_refitting_finds_a_fault_that_no_log_mentions():
    data = hourly(heated(toy_farm(2), "T1", [OIL], 8, first=60, last=90))
    measured = ~np.isnan(data.measured)
    healthy = screen(data, measured)
    assert not healthy[0, 60 * 24 : 90 * 24, GEARBOX].any()
    assert healthy.sum() > 0.95 * measured.sum()
