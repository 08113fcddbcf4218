import numpy as np
import pytest

from rotorwatch.prognosis.survival import Curves, Examples, SurvivalModel
from rotorwatch.prognosis.synthetic import alert_age, pretraining_examples
from rotorwatch.prognosis.training import Schedule, fit
from rotorwatch.prognosis.transformer import pretrained

TIMES = np.linspace(0, 100, 11)


def test_a_constant_hazard_gives_an_exponential_life_that_ends_at_the_horizon():
    curves = Curves(TIMES, TIMES[None] / 50)
    assert curves.quantiles([0.5, 0.9])[0] == pytest.approx([50 * np.log(2), 100])
    assert curves.p_no_failure == pytest.approx(np.exp(-2))
    assert curves.mean == pytest.approx(50 * (1 - np.exp(-2)), rel=0.01)
    assert curves.hazard_at(np.array([25.0])) == pytest.approx(0.5)


def test_the_shipped_weights_give_the_hazards_of_release_0_2_0():
    tokens = np.sin(np.arange(3 * 12 * 26, dtype=np.float32)).reshape(3, 12, 26)
    then = [
        [5.78550e-06, 0.000955389, 0.111385],
        [1.01584e-04, 0.004164242, 0.253883],
        [5.58917e-05, 0.006329691, 0.282642],
    ]
    np.testing.assert_allclose(pretrained().predict(tokens).hazard[:, [1, 5, -1]], then, rtol=1e-4)


def test_the_shipped_weights_are_calibrated_on_what_the_generator_makes_today():
    examples = pretraining_examples(1500, seed=5)
    curves = pretrained().predict(examples.tokens)
    risk = -np.expm1(-curves.hazard_at(np.full(len(examples.failed), 30.0)))
    for rows in risk < 0.1, (risk >= 0.1) & (risk < 0.5), risk >= 0.5:
        assert (examples.time_left[rows] <= 30).mean() == pytest.approx(risk[rows].mean(), abs=0.04)
    assert curves.p_no_failure.mean() == pytest.approx((~examples.failed).mean(), abs=0.04)


def test_training_finds_a_life_and_a_share_that_never_fails_through_censoring():
    """The earlier token tells the kind: one fails soon; of the other, half fail after 50."""
    rng = np.random.default_rng(0)
    late = rng.random(1500) < 0.5
    life = rng.exponential(10, 1500) + np.where(late, rng.choice([50, np.inf], 1500), 0)
    last_seen, tokens = rng.uniform(0, 200, 1500), np.zeros((1500, 2, 1), np.float32)
    tokens[late, 0] = 1
    examples = Examples(tokens, np.minimum(life, last_seen), life < last_seen, np.arange(1500) // 3)
    model, unseen = fit(examples, TIMES, Schedule(120, 0.01, folds=2, members=2), seed=0)
    for curves in unseen, SurvivalModel.of(model.weights).predict(tokens):
        assert curves.quantiles([0.5])[~late] == pytest.approx(10 * np.log(2), abs=2)
        assert curves.quantiles([0.25])[late] == pytest.approx(50 + 10 * np.log(2), abs=3)
        assert curves.p_no_failure[late].mean() == pytest.approx(0.5, abs=0.1)


def test_a_held_out_curve_knows_nothing_of_its_own_units_outcome():
    tokens = np.eye(4, dtype=np.float32)[:, None]

    def held_out(first_life):
        examples = Examples(
            tokens, np.array([first_life, 30, 50, 70]), np.ones(4, bool), np.arange(4)
        )
        return fit(examples, TIMES, Schedule(5, 0.01, folds=2, members=2), seed=0)[1].hazard

    assert held_out(10.0)[0] == pytest.approx(held_out(90.0)[0])
    assert held_out(10.0) != pytest.approx(held_out(90.0))


def test_a_synthetic_alert_stays_open_until_nine_cool_days_have_passed():
    excess = np.array([[0, 0.9, 1, np.nan, 0.6, *[0.0] * 9, 0.9, 1]])
    assert alert_age(excess, np.ones((1, 1)))[0].tolist() == [-1, -1, *range(11), -1, -1, 0]
