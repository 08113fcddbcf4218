"""The device on which the networks run. Importing this module does not import PyTorch."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.models.registry import uses_torch
from rotorwatch.parallel import meanwhile, threads

if TYPE_CHECKING:
    import torch

_VARIABLE = "ROTORWATCH_DEVICE"


def device() -> torch.device:
    """Return the device that ROTORWATCH_DEVICE names, or else CUDA if present, or else the CPU.

    Raises:
        InputError: The device is missing, or PyTorch is not installed.
    """
    try:
        import torch
    except ModuleNotFoundError:
        raise InputError(
            "The networks need PyTorch, which is not installed. Install it with `pip install "
            "torch`, or use the image `cpu` or `cuda` in place of `slim`."
        ) from None
    name = os.environ.get(_VARIABLE) or ("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=name).device
    except (RuntimeError, AssertionError, ImportError) as error:  # by the kind of device
        cause = str(error).partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(
            f"{_VARIABLE}={name} cannot be used: {cause}. Check the GPU, its driver and the build "
            f"of PyTorch ({torch.__version__}), or set {_VARIABLE}=cpu."
        ) from None


def device_name() -> str:
    """Return the device as people read it, such as "cpu" or "cuda:0 (NVIDIA L4)"."""
    chosen = device()
    if chosen.type != "cuda":
        return str(chosen)
    import torch

    return f"{chosen} ({torch.cuda.get_device_name(chosen)})"


def device_of(model_name: str) -> str | None:
    """Return the `device_name` for a model that is one of our networks, and None for any other."""
    return device_name() if uses_torch(model_name) else None


def runs_on_gpu(model_name: str) -> bool:
    """Whether the model runs on a device other than the CPU, and so gains from large batches."""
    return uses_torch(model_name) and device().type != "cpu"


def require_device() -> None:
    """Raise InputError if a device was asked for and is missing. The CPU needs no check."""
    if os.environ.get(_VARIABLE, "") not in ("", "cpu"):
        device()


@contextmanager
def importing_torch(config: FarmConfig) -> Iterator[None]:
    """Check the device, and import PyTorch during the block if the farm's model will need it.

    The block must not use SciPy, which fails on a half-imported PyTorch.
    """
    require_device()
    # Until the columns are mapped, the farm is taken to have temperatures.
    has_temperatures = not config.signals or any(s.monitored for s in config.signals.values())
    needed = has_temperatures and uses_torch(config.model.name)
    if needed and threads() > 1 and "torch" not in sys.modules:
        with meanwhile(lambda: import_module("torch")):
            yield
    else:
        yield
