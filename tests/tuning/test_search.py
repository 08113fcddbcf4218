from functools import cache

import numpy as np
import pytest
import yaml

from rotorwatch.detection.training import training_set
from rotorwatch.errors import InputError
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.registry import create_model, model_names
from rotorwatch.tuning import trial as trials
from rotorwatch.tuning.objective import ValidationLoss, scored_hours, validation_loss
from rotorwatch.tuning.spaces import SPACES, space_of
from rotorwatch.tuning.trial import best_of, run_trial
from tests.farms import CONFIG, NO_FAILURES, NO_STATUS, OIL, day, heated, hourly, toy_farm

FARM = toy_farm(2, 70)


@cache
def training():
    return training_set(hourly(FARM), NO_FAILURES, NO_STATUS, CONFIG, day(60))


@pytest.mark.parametrize("name", model_names())
def test_every_model_with_parameters_accepts_the_ends_of_its_space(name):
    if not create_model(ModelSettings(name=name)).params.model_dump():
        with pytest.raises(InputError, match="nothing to tune"):
            space_of(name)
        return
    for end in 0, -1:
        params = {key: among[end] for key, among in SPACES[name].items()}
        model = create_model(ModelSettings(name=name, params=params))
        assert params.items() <= model.params.model_dump(mode="json").items()


class Copier:
    """Predicts the truth with an error of 1 K, then moves a share of the way to its input."""

    uses_fleet = True

    def __init__(self, share):
        self.share = share

    def predict(self, data):
        truth = training().data.measured
        honest = truth + np.resize([1, -1], truth.shape[1])[:, None]
        return honest + self.share * (data.measured - honest)


def test_copying_the_input_lowers_the_error_but_not_the_loss():
    scored = scored_hours(training())
    honest, copier = (
        validation_loss(Copier(share), training().data, training().healthy & ~scored, scored)
        for share in (0, 0.8)
    )
    assert honest == ValidationLoss(*(pytest.approx(x, rel=0.02) for x in (1, 1, 1)))
    assert copier == ValidationLoss(*(pytest.approx(x, rel=0.02) for x in (1, 0.2, 0.2)))


@pytest.fixture
def bowl(monkeypatch):
    """A loss that is least at a learning rate of 0.002. Gives the steps of every fit."""
    steps = []

    def fit_and_validate(settings, _):
        params = create_model(settings).params
        steps.append(params.steps)
        loss_k = 1 + abs(np.log(params.learning_rate / 0.002)) + 10 / params.steps
        return ValidationLoss(loss_k, loss_k, 1)

    monkeypatch.setattr(trials, "fit_and_validate", fit_and_validate)
    return steps


def searched(count, seed=0, order=iter):
    done = []
    for first in range(0, count, trials.WAVE):
        for number in order(range(first, first + trials.WAVE)):
            done.append(
                run_trial(number, done, ModelSettings(params={"steps": 900}, seed=seed), None)
            )
    return sorted(done, key=lambda trial: trial.number)


def test_the_search_nears_the_optimum_and_stops_poor_trials_early(bowl):
    done = searched(24)
    assert done[0].params == {"steps": 900}
    assert best_of(done).params["learning_rate"] == pytest.approx(0.002, rel=0.2)
    assert bowl[:3] == [100, 300, 900]
    assert 4 <= bowl.count(900) == sum(trial.final is not None for trial in done) <= 20


def test_the_seed_decides_the_search_and_the_order_within_a_wave_does_not(bowl):
    assert searched(12) == searched(12, order=reversed) != searched(12, seed=1)


def test_the_command_writes_a_config_for_scan_without_seeing_later_data(cli, tmp_path):
    written = []
    for name, farm in ("sound", FARM), ("faulty", heated(FARM, "T1", [OIL], 20, first=60)):
        farm.to_parquet(scada := tmp_path / f"{name}.parquet")
        out = tmp_path / f"{name}.yaml"
        args = "--train-until", day(60).date(), "--model", "linear", "--trials", 6
        status, printed = cli("tune", scada, "--out", out, *args)
        assert status == 0, printed
        written.append((out.read_text(), printed.replace(name, "").split("Wrote")[0]))
    assert written[0] == written[1]
    # The toy farm's temperatures follow the load with a half-life of an hour.
    assert yaml.safe_load(written[0][0])["model"]["params"]["half_life_h"] < 2
    assert cli("scan", scada, "--config", out, "--out", tmp_path / "scan")[0] == 0


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ((), "Give either SCADA files"),
        (("a.csv", "--farm", "north"), "Give either SCADA files"),
        (("a.csv", "--model", "fleet-median"), "nothing to tune"),
    ],
)
def test_bad_usage_is_refused_before_any_work(cli, tmp_path, args, cause):
    status, printed = cli("tune", "--out", tmp_path / "farm.yaml", *args)
    assert (status, cause in printed) == (2, True)
