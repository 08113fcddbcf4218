"""Models on a pretended accelerator: it computes on the CPU, and refuses what CUDA would refuse."""

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map

from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models import masked_network
from rotorwatch.models.registry import create_model
from rotorwatch.prognosis.survival import SurvivalModel
from rotorwatch.prognosis.synthetic import pretraining_examples
from rotorwatch.prognosis.training import Schedule, fit
from rotorwatch.prognosis.transformer import pretrained
from tests.farms import day
from tests.models.quick import DATA, QUICK_PARAMS, fitted

ONE_BATCH = {"epochs": 1, "batch": 1000}
BRIEF = {
    "masked-autoencoder": {"steps": 3},
    "autoencoder": ONE_BATCH,
    "lstm-autoencoder": ONE_BATCH,
    "conditional-lstm-autoencoder": ONE_BATCH,
    "lstm": ONE_BATCH,
    "cgan": ONE_BATCH | {"draws": 2, "discriminator_updates": 1},
}
OTHER = torch.device("meta")  # only as a name
CROSSING = {"copy_", "__getitem__", "__set__", "_has_compatible_shallow_copy_type"}


def tensors(tree):
    return [leaf for leaf in tree_leaves(tree) if isinstance(leaf, torch.Tensor)]


def is_there(tensor):
    return hasattr(tensor.untyped_storage(), "there")


def names_other(value):
    return isinstance(value, str | torch.device) and str(value) == str(OTHER)


class Accelerator(TorchFunctionMode):
    def __init__(self):
        super().__init__()
        self.operations, self.layers_on_cpu, self.rows_sent, self.rows_fetched = 0, 0, [], []

    def __torch_function__(self, function, types, args=(), kwargs=None):
        given, name = (args, kwargs or {}), function.__name__
        places = {is_there(t) for t in tensors(given) if t.dim() or is_there(t)}
        sent = any(map(names_other, tree_leaves(given)))
        if name == "_parse_to" or not (sent or True in places):
            self.layers_on_cpu += name in ("linear", "addmm", "scaled_dot_product_attention")
            return function(*args, **given[1])
        self.operations += 1
        if function == torch.Tensor.device.__get__:
            return OTHER
        if name == "to" and not is_there(args[0]):
            self.rows_sent.append(len(args[0]))
        if name == "cpu":
            self.rows_fetched.append(len(args[0]))
            return args[0].clone()
        assert name not in ("numpy", "__array__"), "not brought back to the CPU"
        if name == "__setitem__":
            places = {is_there(args[0]), *map(is_there, tensors(args[2]))}
        may_cross = name in CROSSING and (name != "__getitem__" or is_there(args[0]))
        assert len(places) < 2 or may_cross, f"{name} mixes devices"
        args, kwargs = tree_map(lambda value: "cpu" if names_other(value) else value, given)
        result = function(*args, **kwargs)
        if name == "to":
            result = result.clone()
        for tensor in tensors(result) if name != "copy_" else ():
            tensor.untyped_storage().there = True
        return result


def test_the_accelerator_refuses_a_tensor_left_on_the_cpu():
    with Accelerator(), pytest.raises(AssertionError, match="mixes devices"):
        torch.ones(2, device=OTHER) + torch.ones(2)


@pytest.mark.parametrize("name", BRIEF)
def test_a_network_trains_and_predicts_on_the_configured_device(monkeypatch, name):
    monkeypatch.setenv("ROTORWATCH_DEVICE", str(OTHER))
    model = create_model(ModelSettings(name=name, params=QUICK_PARAMS[name] | BRIEF[name]))
    data = DATA.between(None, day(7))
    known, early = ~np.isnan(data.measured), (data.hours < day(5))[:, None]
    with Accelerator() as accelerator:
        model.fit(data, known & early, known & ~early)
        expected = model.predict(data)
    assert accelerator.operations > 50
    assert accelerator.layers_on_cpu == 0
    assert np.isfinite(expected).any()


def test_the_default_model_sends_its_training_data_to_the_device_once(monkeypatch):
    monkeypatch.setenv("ROTORWATCH_DEVICE", str(OTHER))
    with Accelerator() as accelerator:
        fitted("masked-autoencoder", steps=20, batch=64)
    # The conditions, the turbines, the other components and the targets.
    assert len([rows for rows in accelerator.rows_sent if rows > 1000]) == 4


@pytest.mark.parametrize("batches", [[[0, 1, 2]], [[0, 1], [2]]])
def test_the_default_model_predicts_as_many_turbines_at_once_as_fit(monkeypatch, batches):
    model, hours = fitted("masked-autoencoder"), DATA.producing.sum(axis=1)
    on_cpu = model.predict(DATA)
    monkeypatch.setenv("ROTORWATCH_DEVICE", str(OTHER))
    cells = len(batches[0]) * hours.max() * model.params.width
    monkeypatch.setattr(masked_network, "_GPU_BATCH_CELLS", cells)
    with Accelerator() as accelerator:
        expected = model.predict(DATA)
    assert accelerator.rows_fetched == [hours[batch].sum() for batch in batches]
    assert accelerator.layers_on_cpu == 0
    np.testing.assert_allclose(expected, on_cpu, atol=1e-3)


def test_the_transformer_trains_and_predicts_on_the_configured_device(monkeypatch):
    examples, times = pretraining_examples(20, seed=0), pretrained().times
    monkeypatch.setenv("ROTORWATCH_DEVICE", str(OTHER))
    with Accelerator() as accelerator:
        model, _ = fit(examples, times, Schedule(3, 0.01, folds=2, members=1), seed=0)
        curves = model.predict(examples.tokens)
    assert accelerator.operations > 50
    assert accelerator.layers_on_cpu == 0
    monkeypatch.setenv("ROTORWATCH_DEVICE", "cpu")
    on_cpu = SurvivalModel.of(model.weights).predict(examples.tokens)
    np.testing.assert_allclose(curves.hazard, on_cpu.hazard, rtol=1e-4)
