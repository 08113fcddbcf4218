"""Scans that start from a saved model."""

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.base import section
from rotorwatch.models.registry import create_model
from rotorwatch.tuning.spaces import SPACES
from tests.farms import BEARING, OIL, QUICK, day, during, failure_log, heated, hourly, toy_farm
from tests.models.quick import QUICK_PARAMS

FLEET = toy_farm(4, 150)
OLD = FLEET[FLEET["turbine"] != "T4"]
GROWN = FLEET[~during(FLEET, "T4", 0, 92)]  # T4 is commissioned on day 92
GEARBOX = [OIL, BEARING]


@pytest.fixture(scope="module")
def first():
    return rotorwatch.scan(heated(OLD, "T1", GEARBOX, 8, 110), config=QUICK, train_until=day(60))


@pytest.fixture(scope="module")
def saved(first, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.safetensors"
    path.write_bytes(dump_detector(first.detector))
    return path


def who(result):
    return [(alert.turbine, alert.component, alert.kind) for alert in result.alerts]


def error_k(result, turbine, since):
    scores = result.scores
    own_k = scores.residual_k[scores.turbines.index(turbine), scores.hours >= day(since)]
    return np.nanmean(np.abs(own_k[:, scores.components["gearbox"]]))


def test_a_saved_model_repeats_its_scan_and_needs_no_training_data(first, saved):
    farm = heated(OLD, "T1", GEARBOX, 8, 110)
    again = rotorwatch.scan(farm, model=saved)
    assert (again.train_until, again.alerts) == (day(60), first.alerts)
    recent = rotorwatch.scan(farm[farm["time"] >= day(80)], model=saved)
    assert who(recent) == who(first) == [("T1", "gearbox", "overheating")]


def test_settings_that_a_saved_model_cannot_follow_are_named(saved):
    result = rotorwatch.scan(OLD, model=saved, config=QUICK | {"alerts": {"rule": "cusum"}})
    assert result.config.alerts.rule == "excess"
    assert any("keeps its own settings" in note and "alerts" in note for note in result.notes)


def test_a_new_turbine_is_monitored_after_eight_days_where_a_fresh_fit_cannot(saved):
    farm = heated(GROWN, "T4", GEARBOX, 8, 130)
    assert "T4" not in rotorwatch.scan(farm, config=QUICK, train_until=day(100)).detector.turbines
    result = rotorwatch.scan(farm, model=saved, train_until=day(100))
    assert who(result) == [("T4", "gearbox", "overheating")]
    assert "New in the model: T4." in result.notes


def test_the_new_turbine_s_own_data_is_enough(saved):
    alone = GROWN[GROWN["turbine"] == "T4"]
    with pytest.raises(rotorwatch.InputError, match="knows none of these turbines"):
        rotorwatch.scan(alone, model=saved)
    result = rotorwatch.scan(alone, model=saved, train_until=day(100))
    assert error_k(result, "T4", 100) < 0.7  # the noise alone gives 0.5
    assert "No longer in the model, for lack of data: T1, T2, T3." in result.notes


def test_a_replaced_component_is_learned_from_the_hours_since(saved):
    farm, new_part = OLD.copy(), during(OLD, "T2", 70)
    for signal in GEARBOX:  # it warms less under load
        farm.loc[new_part, signal] -= 12 * farm.loc[new_part, "power"] / 2000
    log = failure_log(("T2", 70, "gearbox"))
    unaware = rotorwatch.scan(farm, model=saved)
    tuned = rotorwatch.scan(farm, failures=log, model=saved, train_until=day(110))
    assert error_k(tuned, "T2", 110) < 0.5 * error_k(unaware, "T2", 110)
    assert error_k(tuned, "T2", 110) < 0.8  # the noise alone gives 0.5


def test_a_fault_that_the_saved_model_had_found_is_not_learned_as_normal(saved):
    farm = heated(OLD, "T1", GEARBOX, 8, 85)
    result = rotorwatch.scan(farm, model=saved, train_until=day(140))
    assert error_k(result, "T1", 140) == pytest.approx(8, abs=0.5)


def test_a_component_missing_from_the_new_data_gets_no_verdict(saved):
    result = rotorwatch.scan(OLD.drop(columns=GEARBOX), model=saved, train_until=day(100))
    verdict = result.scores.verdict.any(axis=(0, 1))
    assert verdict.tolist() == [s.component != "gearbox" for s in result.scores.signals]


def fine_tuned(name, **changes):
    """A parent of three turbines, and its child for the fourth."""
    data = hourly(toy_farm(4, 12))
    params = QUICK_PARAMS.get(name, {})
    parent = create_model(ModelSettings(name=name, params=params))
    child = create_model(ModelSettings(name=name, params=params | changes, seed=1))
    old, new = data.select(data.turbines[:3], data.signals), data.turbine(3)
    parent.fit(old, *[~np.isnan(old.measured)] * 2)
    child.fine_tune(parent, new, *[~np.isnan(new.measured)] * 2)
    return parent, child, new


@pytest.mark.parametrize("name", [name for name in SPACES if "learning_rate" in SPACES[name]])
def test_every_network_starts_from_its_parent_s_weights(name):
    parent, child, new = fine_tuned(name, learning_rate=1e-9)
    for key, weights in section("network", parent.weights).items():
        start = weights.mean(axis=0, keepdims=True) if key == "turbine.weight" else weights
        np.testing.assert_allclose(child.weights[f"network.{key}"], start, atol=1e-5)
    assert np.isfinite(child.predict(new)[new.producing]).mean() > 0.5


def test_a_model_without_weights_to_go_on_from_says_so():
    with pytest.raises(rotorwatch.InputError, match="cannot be fine-tuned"):
        fine_tuned("linear")


def test_the_command_takes_a_model_file(cli, saved, tmp_path):
    heated(GROWN, "T4", GEARBOX, 8, 130).to_parquet(scada := tmp_path / "scada.parquet")
    args = "scan", scada, "--out", tmp_path / "out", "--model"
    status, printed = cli(*args, saved, "--train-until", day(100).date())
    assert status == 0, printed
    assert pd.read_csv(tmp_path / "out" / "alerts.csv")["turbine"].tolist() == ["T4"]
    for wrong, cause in (tmp_path / "none.safetensors", "cannot be read"), (scada, "not a Rotor"):
        status, printed = cli(*args, wrong)
        assert (status, cause in printed) == (2, True)
