from pathlib import Path

import numpy as np
import pytest
import torch

import rotorwatch
from rotorwatch.models import masked_network
from rotorwatch.models.masked_network import Inputs, Schedule

COMPONENT = np.array([0, 0, 1, 2])
RELEASES = Path(__file__).parents[1] / "releases"


def lesson():
    """Signals 0 and 1 follow a condition, 2 its turbine, and 3 what is shown of signal 0."""
    rng = np.random.default_rng(0)
    conditions, others = (rng.uniform(-1, 1, (600, n)).astype(np.float32) for n in (5, 4))
    turbine = rng.integers(3, size=600)
    target = np.stack([conditions[:, 0], -conditions[:, 1], turbine - 1, others[:, 0]], axis=1)
    return Inputs(conditions, turbine, others), target.astype(np.float32)


def trained(inputs, target, steps=400, seed=7):
    schedule = Schedule(steps, batch=64, hidden_share=0.4, learning_rate=0.02, weight_decay=0.01)
    return masked_network.train(inputs, target, COMPONENT, (3, 32, 16), schedule, seed)


def predicted(weights, inputs):
    outputs = {}
    masked_network.predict(weights, COMPONENT, [600], lambda _: inputs, outputs.__setitem__)
    return outputs[0]


def test_it_learns_from_conditions_turbines_and_other_components_despite_gaps():
    inputs, target = lesson()
    with_gaps = np.where(np.random.default_rng(1).random(target.shape) < 0.3, np.nan, target)
    error = predicted(trained(inputs, with_gaps), inputs) - target
    assert np.abs(error).mean(axis=0).max() < 0.1


def test_a_component_is_never_shown_its_own_signals():
    inputs, target = lesson()
    weights = trained(inputs, target, steps=20)
    changed = inputs._replace(others=inputs.others + np.float32([1, 1, 0, 0]))
    same = (predicted(weights, changed) == predicted(weights, inputs)).all(axis=0)
    assert same.tolist() == [True, True, False, False]


def test_training_depends_on_its_seed_alone_and_leaves_the_callers_random_state():
    def last_layer(seed, callers_seed):
        state = torch.manual_seed(callers_seed).get_state()
        weights = trained(*lesson(), steps=5, seed=seed)
        assert torch.equal(torch.get_rng_state(), state)
        return weights["rest.3.weight"].tobytes()

    assert last_layer(1, callers_seed=1) == last_layer(1, callers_seed=2) != last_layer(2, 1)


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_model_file_predicts_what_release_0_2_0_did(release):
    folder = RELEASES / release
    result = rotorwatch.scan(
        folder / "scada.csv", failures=folder / "failures.csv", model=folder / "model.safetensors"
    )
    then_c = [
        [46.536, 41.797, 52.886],
        [44.583, 40.441, 48.630],
        [55.502, 48.568, 68.215],
        [53.747, 48.002, 62.911],
        [57.370, 49.424, 73.263],
    ]
    np.testing.assert_allclose(result.scores.expected[0, 300::300], then_c, atol=0.001)
    assert result.detector.trained_on is None
