from dataclasses import replace

from rotorwatch.evaluation.tables import unseen_tables
from rotorwatch.evaluation.unseen_turbines import (
    BY_COMPONENT,
    COMBINED,
    MAJORITY,
    logged_cases,
    on_unseen_turbines,
)
from tests.diagnosis.mined_farm import fleet, log_of, planted
from tests.farms import day


def scored(history):
    return on_unseen_turbines(history, logged_cases(history), 0)


def test_clear_modes_are_named_on_unseen_turbines_and_the_baselines_are_not_enough():
    result = scored(fleet())
    mode = {name: each.mode.value for name, each in result.methods.items()}
    assert result.cases == 24
    assert mode["fingerprints"] == 1
    assert mode[COMBINED] > 0.9
    assert mode[MAJORITY] <= 1 / 3
    assert mode[BY_COMPONENT] <= 2 / 3
    assert result.methods["shutdown-rules"].component.value == 1
    assert result.ari["k-means"] == 1 > result.ari["by component"]
    assert result.zones["weighted"].value == 1
    assert ("Fingerprints", "100", "100") in [row[:3] for row in next(unseen_tables(result)).rows]


def test_a_turbine_learns_nothing_from_its_own_failures():
    # T0 and T4 are held out together, so nothing is left to learn from.
    faults = [(t, last, "gearbox_bearing") for t in (0, 4) for last in (100, 350)]
    methods = scored(planted(faults, turbines=5)).methods
    assert methods["fingerprints"].answered.value == methods[MAJORITY].answered.value == 0


def test_a_case_is_a_failure_after_an_alert_and_ends_the_day_before():
    history = planted([(0, 100, "gearbox_bearing"), (1, 100, "gearbox_bearing")], turbines=2)
    log = log_of(
        ("T0", day(100), "gearbox", "Bearing damaged"),
        ("T0", day(300), "gearbox", "Bearing damaged"),
        ("T1", day(100), "gearbox", "Preventive replacement of a bearing"),
    )
    [case] = logged_cases(replace(history, failures=log))
    assert (case.alert.turbine, case.mode, case.last) == ("T0", "gearbox_bearing", day(99))
    assert scored(planted(turbines=1)) is None
