import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.page import render_report
from tests.farms import day
from tests.report.test_page import text
from tests.running_farm import UNTIL, change, running_farm, stop_log, with_stops

STARTS = [day(n + 0.25) for n in range(2, 38, 3)]


def cleaned(farm, status=None, **settings):
    return read_and_clean(farm, None, status, FarmConfig(**settings), day(30))


def changed(turbines, name, how):
    farm = running_farm(3, 40)
    change(farm, turbines, name, how, first=20)
    return farm


def faults(turbine, starts):
    return stop_log(turbine, starts).assign(severity="fault")


@pytest.mark.parametrize(
    ("farm", "said"),
    [
        (lambda: changed("T2", "power", lambda kw: -kw), "Power is far below zero on T2"),
        (lambda: changed("T2", "power", lambda kw: kw / 1000), "Check for a change of unit"),
        (lambda: running_farm(3, 40).iloc[::18], "usable data in only 3"),
        (lambda: running_farm(3, 40).assign(pitch_angle=900), "impossible for: pitch angle"),
        (
            lambda: running_farm(3, 40).iloc[:, :4].assign(**{f"x{n}": n for n in range(9)}),
            "Only 2 of 11 columns are used",
        ),
    ],
)
def test_a_misreading_raises_one_doubt(farm, said):
    [doubt] = cleaned(farm()).doubts
    assert said in doubt


def test_a_configured_direction_that_is_the_vanes_is_doubted():
    farm = running_farm(3, 40)
    farm["wind_direction"] = np.random.default_rng(0).normal(0, 8, len(farm))
    columns = {"wind_direction": {"signal": "wind_direction", "quantity": "wind_direction"}}
    [doubt] = cleaned(farm, columns=columns).doubts
    assert "set its quantity to vane_angle" in doubt


def test_a_log_that_mostly_names_other_turbines_is_doubted():
    log = pd.concat([stop_log(name, STARTS) for name in ("T1", "881002", "881003")])
    [doubt] = cleaned(running_farm(3, 40), log).doubts
    assert "status log names turbines that the SCADA lacks (881002, 881003)" in doubt


def test_forced_stops_must_coincide_with_standstill():
    farm = running_farm(3, 40)
    running = cleaned(farm, faults("T1", STARTS))
    assert "went on producing through" in running.doubts[0]
    assert not running.status.loc[running.status["start"] < day(30), "forced"].any()

    with_stops(farm, "T1", STARTS)
    sound = cleaned(farm, faults("T1", STARTS))
    assert not sound.doubts and sound.status["forced"].all()

    shifted = cleaned(farm, faults("T1", [start + pd.Timedelta(hours=8) for start in STARTS]))
    assert "if the log's clock were 8 h ahead of the SCADA's" in shifted.doubts[0]


def test_the_report_begins_with_its_doubts():
    farm = running_farm(3)
    assert "misread" not in text(render_report(rotorwatch.scan(farm, train_until=day(UNTIL))))
    change(farm, "T2", "power", lambda kw: -kw)
    page = text(render_report(rotorwatch.scan(farm, train_until=day(UNTIL))))
    assert 0 < page.index("Power is far below zero on T2") < page.index("data to")
