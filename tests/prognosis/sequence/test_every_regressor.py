"""What every regressor must do, on runs whose errors rise exponentially towards failure."""

from functools import cache

import numpy as np
import pytest
import safetensors.numpy

from rotorwatch.errors import InputError
from rotorwatch.prognosis.sequence import (
    REGRESSORS,
    Run,
    SequenceSettings,
    fit,
    held_out_rmse,
    interval,
    predict,
)

CAP = 30
QUICK = SequenceSettings(folds=2, spans=(3, 9), stride=3, rounds=80, width=8, updates=80, batch=32)
LEARNERS = [name for name in REGRESSORS if name != "constant"]


def worn(count, seed):
    rng = np.random.default_rng(seed)
    left = [np.arange(length)[::-1, None] for length in rng.integers(50, 90, count)]
    return [Run(5 * np.exp(-n / 15) + rng.normal(0, 0.3, (len(n), 2)), True) for n in left]


def life_of(runs):
    return np.concatenate([np.minimum(np.arange(len(run.errors))[::-1], CAP) for run in runs])


def predicted(learned, runs):
    return np.concatenate(predict(learned, [run.errors for run in runs]))


@cache
def fitted(name):
    return fit(name, worn(30, seed=0), CAP, 0, QUICK)


@pytest.mark.parametrize("name", LEARNERS)
def test_it_halves_the_error_of_the_best_constant_on_unseen_units(name):
    unseen = worn(10, seed=1)
    error = predicted(fitted(name), unseen) - life_of(unseen)
    assert np.sqrt(np.mean(error**2)) < life_of(unseen).std() / 2


def test_the_constant_is_the_mean_life_and_errs_by_its_spread():
    runs = worn(30, seed=0)
    assert predicted(fitted("constant"), runs) == pytest.approx(life_of(runs).mean(), abs=0.05)
    assert held_out_rmse(fitted("constant")) == pytest.approx(life_of(runs).std(), rel=0.01)


@pytest.mark.parametrize("name", LEARNERS)
def test_a_prediction_depends_on_neither_later_steps_nor_other_runs(name):
    other, run = (run.errors for run in worn(2, seed=1))
    _, whole = predict(fitted(name), [other, run])
    for cut in 1, 7, 45:
        assert predict(fitted(name), [run[:cut]])[0] == pytest.approx(whole[:cut], abs=1e-3)


@pytest.mark.parametrize("name", REGRESSORS)
def test_what_is_learned_survives_safetensors(name):
    loaded = safetensors.numpy.load(safetensors.numpy.save(fitted(name)))
    runs = worn(1, seed=1)
    assert np.array_equal(predicted(loaded, runs), predicted(fitted(name), runs))


@pytest.mark.parametrize("name", ["transformer", "boosting"])
def test_the_seed_decides_the_result(name):
    runs, brief = worn(4, seed=0), QUICK.model_copy(update={"updates": 3, "rounds": 3})
    first, again, other = (predicted(fit(name, runs, CAP, n, brief), runs) for n in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", ["encoder", "boosting"])
def test_a_censored_run_is_not_taken_for_a_failure(name):
    """Healthy runs that merely end. Read as failures, they would pull a healthy life to 20."""
    healthy = [Run(e, False) for e in np.random.default_rng(2).normal(0, 0.3, (40, 40, 2))]
    blind = QUICK.model_copy(update={"age": False, "baseline_steps": 0})
    learned = fit(name, worn(8, seed=0) + healthy, CAP, 0, blind)
    assert predicted(learned, healthy).mean() > 27


def test_the_band_covers_four_fifths_of_unseen_lives_and_narrows_towards_failure():
    unseen, learned = worn(60, seed=1), fitted("boosting")
    life, true = predicted(learned, unseen), life_of(unseen)
    low, high = interval(learned, life, 0.8)
    wearing = life < 0.9 * CAP
    assert 0.72 < ((low <= true) & (true <= high))[wearing].mean() < 0.9
    assert (high - low)[life < 5].mean() < (high - low)[wearing & (life > 20)].mean() / 1.5


def test_runs_of_one_unit_are_held_out_together():
    """Each unit repeats one run, known by its level. Split up, that would be learned by heart."""
    lengths = [40, 10, 50, 5, 45, 15]
    copies = [Run(np.full((n, 1), k), True, f"T{k}") for k, n in enumerate(lengths)] * 12
    apart = [Run(run.errors, True) for run in copies]
    level = QUICK.model_copy(update={"baseline_steps": 0, "rounds": 400})
    together, split = (held_out_rmse(fit("boosting", r, CAP, 0, level)) for r in (copies, apart))
    assert together > 2 * split


@pytest.mark.parametrize("name", ["transformer", "boosting"])
def test_gaps_and_a_dead_sensor_still_give_a_life(name):
    errors = worn(1, seed=1)[0].errors
    errors[:, 0] = errors[:3] = errors[20:30] = np.nan
    [life] = predict(fitted(name), [errors])
    assert ((life >= 0) & (life <= CAP)).all()
    assert life[-1] < life[10]


def test_the_networks_follow_the_chosen_device(monkeypatch):
    monkeypatch.setenv("ROTORWATCH_DEVICE", "abacus")
    with pytest.raises(InputError, match="ROTORWATCH_DEVICE=abacus"):
        fit("lstm", worn(2, seed=0), CAP, 0, QUICK)


@pytest.mark.parametrize(
    ("name", "extra", "cap", "told"),
    [
        ("oracle", Run(np.ones((5, 2)), True), CAP, "choose one of transformer"),
        ("constant", Run(np.ones((5, 2)), True), 0, "positive number"),
        ("constant", Run(np.ones((5, 2)), False), CAP, "2 units or more.* have 1"),
        ("constant", Run(np.ones((5, 3)), True), CAP, r"Run 1 has shape \(5, 3\)"),
        ("constant", Run(np.ones((0, 2)), True), CAP, "not empty"),
        ("constant", Run(np.full((5, 2), np.inf), True), CAP, "Run 1 has an infinite"),
        ("constant", Run(np.full((5, 2), np.nan), True), CAP, "Run 1 has no observed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(name, extra, cap, told):
    with pytest.raises(InputError, match=told):
        fit(name, [*worn(1, seed=0), extra], cap, 0)
