import subprocess
import sys

import pytest
import torch

import rotorwatch
from rotorwatch.detection.model_file import dump_detector, load_detector
from rotorwatch.errors import InputError
from rotorwatch.models import devices
from rotorwatch.models.registry import model_names, uses_torch
from tests.farms import QUICK, day, toy_farm


def printed(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).split()


@pytest.mark.parametrize("name", ["cuda:99", "abacus", "hpu"])
@pytest.mark.parametrize("model", ["masked-autoencoder", "linear"])
def test_a_missing_device_stops_a_scan_before_it_reads(monkeypatch, tmp_path, name, model):
    monkeypatch.setenv("ROTORWATCH_DEVICE", name)
    with pytest.raises(InputError, match=f"DEVICE={name} cannot be used: .*ROTORWATCH_DEVICE=cpu"):
        rotorwatch.scan(tmp_path / "absent.csv", config={"model": {"name": model}})


def test_a_missing_pytorch_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match="PyTorch, which is not installed"):
        devices.device()


def test_a_gpu_is_named_with_its_make(monkeypatch):
    monkeypatch.setattr(devices, "device", lambda: torch.device("cuda:1"))
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda gpu: f"Make {gpu.index}")
    assert devices.device_of("masked-autoencoder") == "cuda:1 (Make 1)"
    assert devices.device_of("linear") is None


def test_a_model_file_says_where_it_was_trained(monkeypatch):
    monkeypatch.setenv("ROTORWATCH_DEVICE", "cpu")
    detector = rotorwatch.scan(toy_farm(1, 70), config=QUICK, train_until=day(60)).detector
    assert load_detector(dump_detector(detector)).trained_on == "cpu"


def test_the_models_that_are_said_to_need_no_pytorch_do_not_import_it():
    names = [name for name in model_names() if not uses_torch(name)]
    code = (
        "import sys; from tests.models.quick import *\n"
        f"for name in {names}: fitted(name).predict(DATA); print('torch' in sys.modules)"
    )
    assert printed(code) == ["False"] * 4


def test_pytorch_is_imported_during_the_block_only_for_a_network_and_temperatures():
    code = """
import sys
from rotorwatch.farm.config import FarmConfig
from rotorwatch.models import devices
from tests.farms import CONFIG
devices.threads = lambda: 2
columns = {k: c for k, c in CONFIG.columns.items() if k in ("power", "wind_speed")}
for config in FarmConfig(model={"name": "linear"}), FarmConfig(columns=columns), FarmConfig():
    with devices.importing_torch(config):
        pass
    print("torch" in sys.modules)
"""
    assert printed(code) == ["False", "False", "True"]
